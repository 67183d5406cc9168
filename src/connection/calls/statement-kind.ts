import { ValidationError } from '../../errors/errors';
import { isSignificant, tokenize } from '../../sql/statements/lexer';
import type { Statement } from '../../sql/statements/statement';

const QUERIES: ReadonlySet<string> = new Set(['SELECT', 'WITH', 'FROM']);
const INSPECTIONS: ReadonlySet<string> = new Set(['SHOW', 'DESCRIBE', 'DESC', 'EXISTS', 'EXPLAIN', 'CHECK']);

/** What a statement does, as far as its words tell. */
export interface StatementKind {
  /** Its first keyword, such as `SELECT` or `ALTER`. */
  readonly operation: string;
  /** Whether it changes nothing, and so may be repeated and may run on a read-only connection. */
  readonly isRead: boolean;
  /** Whether it is a SELECT. */
  readonly isQuery: boolean;
}

const SELECT: StatementKind = { operation: 'SELECT', isRead: true, isQuery: true };

/** The words and symbols of a statement, in upper case, without its literals and comments. */
export function wordsOf(text: string): string[] {
  return tokenize(text)
    .filter(isSignificant)
    .map((token) => (token.kind === 'word' || token.kind === 'symbol' ? token.text.toUpperCase() : '?'));
}

export function hasPhrase(words: readonly string[], first: string, second: string): boolean {
  return words.some((word, index) => word === first && words[index + 1] === second);
}

/** chDB would run both statements of `a; b`, and a server may ignore what follows an INSERT's values. */
export function assertOneStatement(text: string): void {
  if (!text.includes(';')) return;
  const words = wordsOf(text);
  const end = words.indexOf(';');
  if (end >= 0 && words.slice(end).some((word) => word !== ';')) {
    throw new ValidationError('The SQL holds more than one statement. Send each in a call of its own.');
  }
}

/** A statement that more SQL can follow. */
export function withoutSemicolon(statement: Statement): Statement {
  const { text, tables } = statement;
  const last = text.includes(';') && tokenize(text).findLast((token) => isSignificant(token) && token.text !== ';');
  return last
    ? { text: text.slice(0, last.start + last.text.length), redacted: statement.redacted, tables }
    : statement;
}

export function kindOf(text: string): StatementKind {
  // Nearly every statement is told by its start, which spares the lexer.
  if (/^\s*SELECT\b/i.test(text) && !/;|\bINTO\b|\bPARALLEL\b/i.test(text)) return SELECT;
  const insert = /^\s*INSERT\b/i.test(text);
  const words = insert ? ['INSERT'] : wordsOf(text);
  while (words.at(-1) === ';') words.pop();
  const first = words.find((word) => word !== '(') ?? '';
  const writes =
    words.includes(';') ||
    hasPhrase(words, 'INTO', 'OUTFILE') ||
    hasPhrase(words, 'PARALLEL', 'WITH') ||
    (first !== 'EXPLAIN' && hasPhrase(words, 'INSERT', 'INTO'));
  if (QUERIES.has(first) && !writes) return SELECT;
  return {
    operation: /^[A-Z]+$/.test(first) ? first : 'SQL',
    isRead: INSPECTIONS.has(first) && !writes,
    isQuery: false,
  };
}

import { MigrationError } from '../../errors/errors';
import { piecesOf } from '../../schema/definition/tokens';
import { isSignificant, tokenize, type Token } from '../../sql/statements/lexer';
import { unquote } from '../../types/names/quoting';

/** What a line comment means to another tool. */
export interface Marker {
  /** The section that starts here. Without one, the marker only ends a statement. */
  readonly section?: 'up' | 'down';
  /** Set where the comment might as well be prose. */
  readonly isDoubtful?: boolean;
  /** What the tool replaces in the statements from here on. `null` ends that. */
  readonly placeholder?: RegExp | null;
}

/** One statement of a text. */
export interface SourceStatement {
  /** Without comments and the closing semicolon. */
  readonly text: string;
  /** From 1. */
  readonly line: number;
  /** The text after `-- colonnade:` in each comment before it or within it. */
  readonly directives: readonly string[];
  /** Other tools' markers since the statement before it, with their lines. */
  readonly markers: readonly (Marker & { readonly line: number })[];
}

const DIRECTIVE = /^--\s*colonnade:(.*)/;

/**
 * Splits SQL at the semicolons outside its literals and comments. Directives and markers that no statement follows come
 * last, with an empty text.
 *
 * @param place Names a line in errors.
 * @param markerIn Tells the comments that are other tools' markers, which end a statement too.
 */
export function splitStatements(
  source: string,
  place: (line: number) => string,
  markerIn: (comment: string) => Marker | undefined = () => undefined,
): SourceStatement[] {
  const statements: SourceStatement[] = [];
  let [text, directives, line, firstLine] = ['', [] as string[], 1, 1];
  let markers: SourceStatement['markers'][number][] = [];
  const close = (): void => {
    statements.push({ text: text.trimEnd(), line: text === '' ? line : firstLine, directives, markers });
    [text, directives, markers] = ['', [], []];
  };
  for (const token of tokenize(source)) {
    if (token.isOpen && (token.kind !== 'comment' || token.text.startsWith('/*'))) {
      const what = { comment: 'comment', name: 'quoted name' }[token.kind as string] ?? 'string';
      throw new MigrationError(`${place(line)}: a ${what} starts here and never ends. Close it.`);
    }
    const marker = token.kind === 'comment' ? markerIn(token.text) : undefined;
    if (token.text === ';' || (marker && !(marker.isDoubtful && text !== ''))) {
      if (text !== '') close();
      if (marker) markers.push({ ...marker, line });
    } else if (isSignificant(token)) {
      if (text === '') firstLine = line;
      text += token.text;
    } else {
      const directive = DIRECTIVE.exec(token.text)?.[1];
      if (directive !== undefined) directives.push(directive);
      // Servers differ in the comments and the kinds of space that they know, and VALUES takes no comment at all.
      if (text !== '') text += token.kind === 'comment' ? ' ' : token.text.replace(/[^\n\t]/g, ' ');
    }
    line += token.text.split('\n').length - 1;
  }
  if (text !== '' || directives.length + markers.length > 0) close();
  return statements;
}

/** The settings of `SET a = 1, b = 'x'`, or undefined for any other statement. */
export function settingsIn(statement: string): Record<string, string> | undefined {
  if (!/^SET\s+\w+\s*=/i.test(statement)) return undefined;
  const assignments: Token[][] = [[]];
  for (const token of tokenize(statement).filter(isSignificant).slice(1)) {
    if (token.text === ',') assignments.push([]);
    else assignments.at(-1)!.push(token);
  }
  const settings: Record<string, string> = {};
  for (const [name, equals, ...value] of assignments) {
    const text = value.map((token) => token.text).join('');
    const isString = value.length === 1 && text.startsWith("'");
    if (equals?.text !== '=' || !(isString || /^[-+]?[\w.]+$/.test(text))) {
      throw new MigrationError('SET takes name = value, where each value is a number or a string.');
    }
    settings[name.text] = isString ? unquote(text) : ({ true: '1', false: '0' }[text.toLowerCase()] ?? text);
  }
  return settings;
}

/** Whether an INSERT carries rows in a format in which quotes, comments and semicolons mean something else. */
export function hasInlineData(statement: string): boolean {
  if (!/^INSERT\b/i.test(statement)) return false;
  const words = piecesOf(statement).map(({ text }) => text.toUpperCase());
  // The table itself may be called format.
  const source = words.findIndex(
    (word, index) => /^(VALUES|SELECT|WITH|INFILE|FORMAT)$/.test(word) && !/^(INTO|TABLE|\.)$/.test(words[index - 1]),
  );
  return words[source] === 'FORMAT' && words[source + 1] !== 'VALUES';
}

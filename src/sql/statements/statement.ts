import type { DataType } from '../../types/data-type';
import { tokenize } from './lexer';

/** A long list of values that travels beside a statement, as a table with the one column `value`. */
export interface ExternalTable {
  readonly name: string;
  readonly type: DataType;
  readonly values: readonly unknown[];
}

/** SQL that is ready to send. */
export interface Statement {
  readonly text: string;
  /** The text with `?` for each literal, for logs, spans and errors. */
  readonly redacted: string;
  readonly tables?: readonly ExternalTable[];
}

function redact(text: string): string {
  return tokenize(text)
    .map((token) => (token.kind === 'string' || token.kind === 'number' ? '?' : token.text))
    .join('')
    .replace(/\?(?:, \?){9,}/g, '?, …');
}

class TextStatement implements Statement {
  #redacted?: string;

  constructor(
    readonly text: string,
    readonly tables?: readonly ExternalTable[],
  ) {}

  get redacted(): string {
    return (this.#redacted ??= redact(this.text));
  }
}

/** A statement from finished text. */
export function rawStatement(text: string, tables?: readonly ExternalTable[]): Statement {
  return new TextStatement(text, tables);
}

import { ValidationError } from '../../errors/errors';

/** The longest line of a text file, in characters. A record with quoted line breaks counts as one line. */
export const MAX_LINE_LENGTH = 32 * 1024 * 1024;

/** The longest field of a CSV or TSV, in characters. */
export const MAX_FIELD_LENGTH = 16 * 1024 * 1024;

/** One row as the file has it. */
export interface FileRecord {
  /** Where it starts, from 1. Binary formats have no lines. */
  readonly line?: number;
  /** The headers of its cells. Records with the same headers share one array. */
  readonly names: readonly string[];
  readonly cells: readonly unknown[];
  /** Why it is no row. */
  readonly problem?: string;
}

/** A file's records in runs of a few hundred, so that no promise is made for each. */
export type Records = AsyncGenerator<readonly FileRecord[]>;

/** A cell of a CSV that was in quotes, and so is text whatever it looks like. */
export class Quoted {
  constructor(readonly text: string) {}
}

/** A number with more digits than a `number` holds. */
export class Digits {
  constructor(readonly text: string) {}
}

/** A cell that a binary file marks as JSON. A String keeps the text, and other types take its value. */
export class JsonText {
  constructor(readonly text: string) {}
}

/** A fault of the file as a whole, which skipping a row would not get past. */
export class FileError extends ValidationError {}

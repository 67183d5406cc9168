import type { Row, Workload } from '../workloads/workload';

/** The table that a contender works on. */
export interface Target {
  readonly url: string;
  readonly database: string;
  /** Whether to turn on the library's own compression, both ways. */
  readonly compresses?: boolean;
  readonly table: string;
  /** ClickHouse's type names, by column. */
  readonly columns: Readonly<Record<string, string>>;
  readonly workload: Workload;
}

/** One library's best way to do each job. It leaves out the jobs that it cannot do. */
export interface Contender {
  /** Runs a statement on an engine that lives in the contender's process. */
  sql?(text: string): Promise<string>;
  /** Work before an insert that is not timed. */
  prepare?(): Promise<void>;
  insert?(rows: Row[]): Promise<unknown>;
  /** Inserts from a source that need not fit in memory. */
  insertStream?(rows: Iterable<Row>): Promise<unknown>;
  /** Awaits a call for each row. */
  write?(rows: Row[]): Promise<unknown>;
  find?(): Promise<object[]>;
  stream?(visit: (row: object) => void): Promise<unknown>;
  /** Adds up every value of the columns. */
  sumColumns?(names: readonly string[]): Promise<number>;
  /** The first ten events from an id on. */
  findTen?(fromId: number): Promise<object[]>;
  close(): Promise<unknown>;
}

export const TEN_ROWS = 'ORDER BY id LIMIT 10';

export function selectAll({ database, table, columns }: Target, names = Object.keys(columns)): string {
  return `SELECT ${names.join(', ')} FROM ${database}.${table}`;
}

/** Adds up the named values of a row. Each read has its own line, as it would in code written for one table. */
export function rowSummer([first, second, third]: readonly string[]): (row: Row) => number {
  return (row) => (row[first] as number) + (row[second] as number) + (third ? (row[third] as number) : 0);
}

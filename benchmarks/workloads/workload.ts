export type Row = Record<string, unknown>;

/** A table, its rows, and the conversions that a user of JSON has to write for it. */
export interface Workload<Entity extends object = Row> {
  readonly entity: new () => Entity;
  /** The part of the benchmark's row count that it gets, where its rows are large. Default: 1. */
  readonly share?: number;
  /** The columns that `streamColumns` reads, where that is measured. */
  readonly numericColumns?: readonly string[];
  /** Gives the same rows on every call. */
  rows(count: number): Iterable<Entity>;
  /** A row as `JSON.stringify` and the server can take it. */
  toJson(row: Entity): object;
  /** Gives a parsed row the entity's types. It works in place, which is the cheapest way. */
  fromJson(json: Row): Row;
}

export function defineWorkload<Entity extends object>(workload: Workload<Entity>): Workload {
  return workload as unknown as Workload;
}

export const START_MS = Date.UTC(2025, 0, 1);

export const toSeconds = (date: Date): number => date.getTime() / 1000;

export const fromUtcText = (text: unknown): Date => new Date(`${text as string}Z`);

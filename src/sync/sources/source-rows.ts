import { ValidationError } from '../../index';
import { reasonOf, SyncError } from '../errors';
import type { SourceKey, SourceReadOptions, SourceTable } from './source';

/** Text that JSON writes as it is. */
const PLAIN = /^[\w.:-]*$/;

const MOST_DOUBLINGS = 4;
/** Timers wrap beyond this. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** A source key and the row that it has now, if any. */
export interface SourceRow {
  /** The key as a queue holds it. */
  readonly text: string;
  readonly key: SourceKey;
  readonly row?: object;
}

/** Why rows could not be synced, by the text of their keys. */
export type Failures = Map<string, string>;

/** A range of a table. */
export interface SourcePage {
  /** Made on demand: a page that is read ahead waits long enough for each object in it to burden the garbage collector. */
  readonly rows: () => readonly SourceRow[];
  /** The rows of the range that could not be read. */
  readonly failures: Failures;
  /** The last key of the range, and how many it has. An empty range ends the table. */
  readonly last: SourceRow | undefined;
  readonly size: number;
}

/** A source table, with its keys in both their forms. */
export class SourceRows {
  private readonly getters: ((row: object) => unknown)[];

  /** The reads that have run out of time. */
  private timeouts = 0;

  constructor(
    readonly table: SourceTable,
    private readonly timeoutMs: number,
  ) {
    this.getters = table.key.map(({ property }) => table.getter(property) ?? (() => undefined));
  }

  format(key: SourceKey): string {
    const parts = this.table.key;
    if (parts.length > 1) return JSON.stringify(parts.map((part, at) => part.format(key[at])));
    const text = parts[0].format(key[0]);
    return PLAIN.test(text) ? `["${text}"]` : JSON.stringify([text]);
  }

  /** Ends the wait for a source that hangs. One that is only slow gets more time when the read is repeated. */
  async inTime<Result>(read: (options: SourceReadOptions) => Promise<Result>): Promise<Result> {
    const timeoutMs = Math.min(this.timeoutMs * 2 ** Math.min(this.timeouts, MOST_DOUBLINGS), LONGEST_TIMER_MS);
    const abandoned = new AbortController();
    let timer: NodeJS.Timeout | undefined;
    const late = new Promise<never>((_, reject) => {
      timer = setTimeout(() => {
        this.timeouts++;
        const message = `The source did not answer a read of ${this.table.name} within ${timeoutMs} ms. `;
        reject(new SyncError(`${message}If it is only slow, lower batchSize or raise sourceTimeoutMs.`));
        abandoned.abort();
      }, timeoutMs);
    });
    return Promise.race([late, read({ timeoutMs, signal: abandoned.signal })]).finally(() => clearTimeout(timer));
  }

  async locate(): Promise<string | undefined> {
    return this.inTime(async (options) => this.table.locate?.(options));
  }

  parse(text: string): SourceKey {
    const parts: unknown = JSON.parse(text);
    const { key, name } = this.table;
    if (Array.isArray(parts) && parts.length === key.length)
      return key.map((part, at) => part.parse(String(parts[at])));
    throw new ValidationError(`A key of ${name} has the parts ${key.map(({ property }) => property).join(', ')}.`);
  }

  async scan(after: SourceKey | undefined, limit: number): Promise<SourcePage> {
    const failures: Failures = new Map();
    try {
      const found = await this.inTime((timed) => this.table.scan(after, limit, timed));
      const last = found.at(-1);
      const rows = (): SourceRow[] => found.map((row) => this.describe(row));
      return { rows, failures, last: last && this.describe(last), size: found.length };
    } catch (error) {
      if (!(error instanceof ValidationError)) throw error;
      const keys = (await this.inTime((timed) => this.table.scan(after, limit, { ...timed, keysOnly: true }))).map(
        (row) => this.describe(row),
      );
      const { rows } = await this.read(
        keys.map(({ text }) => text),
        failures,
      );
      return { rows: () => rows, failures, last: keys.at(-1), size: keys.length };
    }
  }

  /**
   * The present state of these keys. A trigger and an ORM may spell one key differently, so `spellings` gives
   * each text's usual form.
   */
  async read(
    texts: Iterable<string>,
    failures: Failures,
    options?: SourceReadOptions,
  ): Promise<{ rows: SourceRow[]; spellings: Map<string, string> }> {
    const asked = new Map<string, SourceRow>();
    const spellings = new Map<string, string>();
    for (const given of new Set(texts)) {
      try {
        const key = this.parse(given);
        const text = this.format(key);
        asked.set(text, { text, key });
        spellings.set(given, text);
      } catch (error) {
        failures.set(given, reasonOf(error));
      }
    }
    const unreadable: Failures = new Map();
    const found = await this.readReadable([...asked.values()], unreadable, options);
    for (const { text } of found) asked.delete(text);
    for (const [text, reason] of unreadable) {
      asked.delete(text);
      failures.set(text, reason);
    }
    return { rows: [...found, ...asked.values()], spellings };
  }

  /** The source does not say which row it cannot read, so a batch that has one is halved until it is found. */
  private async readReadable(
    asked: readonly SourceRow[],
    failures: Failures,
    options?: SourceReadOptions,
  ): Promise<SourceRow[]> {
    try {
      const keys = asked.map(({ key }) => key);
      const rows = await this.inTime((timed) => this.table.read(keys, { ...timed, ...options }));
      return rows.map((row) => this.describe(row));
    } catch (error) {
      if (!(error instanceof ValidationError) || asked.length === 0) throw error;
      if (asked.length === 1) {
        failures.set(asked[0].text, error.message);
        return [];
      }
      const middle = asked.length >> 1;
      const first = await this.readReadable(asked.slice(0, middle), failures, options);
      return first.concat(await this.readReadable(asked.slice(middle), failures, options));
    }
  }

  private describe(row: object): SourceRow {
    const { getters } = this;
    const key = getters.length === 1 ? [getters[0](row)] : getters.map((getter) => getter(row));
    return { text: this.format(key), key, row };
  }
}

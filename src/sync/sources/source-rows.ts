import { ValidationError } from '../../index';
import { reasonOf } from '../errors';
import type { SourceKey, SourceTable } from './source';

/** Text that JSON writes as it is. */
const PLAIN = /^[\w.:-]*$/;

/** A source key and the row that it has now, if any. */
export interface SourceRow {
  /** The key as a queue holds it. */
  readonly text: string;
  readonly key: SourceKey;
  readonly row?: object;
}

/** Why rows could not be synced, by the text of their keys. */
export type Failures = Map<string, string>;

/** A source table, with its keys in both their forms. */
export class SourceRows {
  private readonly getters: ((row: object) => unknown)[];

  constructor(readonly table: SourceTable) {
    this.getters = table.key.map(({ property }) => table.getter(property) ?? (() => undefined));
  }

  format(key: SourceKey): string {
    const parts = this.table.key;
    if (parts.length > 1) return JSON.stringify(parts.map((part, at) => part.format(key[at])));
    const text = parts[0].format(key[0]);
    return PLAIN.test(text) ? `["${text}"]` : JSON.stringify([text]);
  }

  parse(text: string): SourceKey {
    const parts: unknown = JSON.parse(text);
    const { key, name } = this.table;
    if (Array.isArray(parts) && parts.length === key.length)
      return key.map((part, at) => part.parse(String(parts[at])));
    throw new ValidationError(`A key of ${name} has the parts ${key.map(({ property }) => property).join(', ')}.`);
  }

  async scan(after: SourceKey | undefined, limit: number): Promise<SourceRow[]> {
    return (await this.table.scan(after, limit)).map((row) => this.describe(row));
  }

  /**
   * The present state of these keys. A trigger and an ORM may spell one key differently, so `spellings` gives
   * each text's usual form.
   */
  async read(
    texts: Iterable<string>,
    failures: Failures,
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
    const found = (await this.table.read([...asked.values()].map(({ key }) => key))).map((row) => this.describe(row));
    for (const { text } of found) asked.delete(text);
    return { rows: [...found, ...asked.values()], spellings };
  }

  private describe(row: object): SourceRow {
    const key = this.getters.map((getter) => getter(row));
    return { text: this.format(key), key, row };
  }
}

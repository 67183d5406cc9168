import type { Connection } from '../../connection/connection';
import type { CallOptions } from '../../connection/options/call-options';
import type { TableLayout } from './column-check';
import { inspectDeduplication } from './deduplication';
import { lookupOptions } from './lookups';
import type { TableName } from './table-definition';
import { readLayout } from './table-layout';

/** Another process may change a table at any time, so nothing is believed for long. */
const TRUSTED_MS = 60_000;

/** Look-ups by table and role. Callers that ask at once share one, which is therefore stopped by no caller's signal. */
class Lookups<Fact> {
  readonly #facts = new Map<string, { readonly fact: Fact; readonly at: number }>();
  readonly #underWay = new Map<string, Promise<Fact | undefined>>();

  recall(table: TableName, options: CallOptions): Fact | undefined {
    const known = this.#facts.get(keyOf(table, options));
    return known && performance.now() - known.at < TRUSTED_MS ? known.fact : undefined;
  }

  fetch(
    table: TableName,
    options: CallOptions,
    read: (options: CallOptions) => Promise<Fact | undefined>,
  ): Promise<Fact | undefined> {
    const key = keyOf(table, options);
    const keep = (fact: Fact | undefined): Fact | undefined => {
      if (fact === undefined) this.#facts.delete(key);
      else this.#facts.set(key, { fact, at: performance.now() });
      return fact;
    };
    const forget = (): void => void (this.#underWay.get(key) === reading && this.#underWay.delete(key));
    const reading: Promise<Fact | undefined> =
      this.#underWay.get(key) ??
      read(lookupOptions(options, { attempts: 1 }))
        .then(keep)
        .finally(forget);
    this.#underWay.set(key, reading);
    // One that has outlasted a caller may hang, and must not hold up the next.
    options.signal?.addEventListener('abort', forget);
    return reading.finally(() => options.signal?.removeEventListener('abort', forget));
  }
}

const keyOf = ({ database, name }: TableName, { role = '' }: CallOptions): string =>
  `${database}\0${name}\0${String(role)}`;

const caches = new WeakMap<Connection, TableInfoCache>();

/** What inserts have learnt about a connection's tables from its server. Whether a retry is safe is never taken from here. */
export class TableInfoCache {
  readonly #connection: Connection;
  readonly #generation: number;
  readonly #layouts = new Lookups<TableLayout>();
  readonly #replicaSets = new Lookups<{ readonly replicaSet?: string }>();

  private constructor(connection: Connection) {
    this.#connection = connection;
    this.#generation = connection.generation;
  }

  /** A command may have changed any table, so it starts a new cache. Look-ups that are under way fill the old one. */
  static of(connection: Connection): TableInfoCache {
    let cache = caches.get(connection);
    if (cache === undefined || cache.#generation !== connection.generation) {
      caches.set(connection, (cache = new TableInfoCache(connection)));
    }
    return cache;
  }

  async replicaSet(table: TableName, options: CallOptions): Promise<string | undefined> {
    const inspect = (lookup: CallOptions) =>
      inspectDeduplication(this.#connection, table, { ...lookup, isSent: () => true, needsReplicaSet: true });
    return (this.#replicaSets.recall(table, options) ?? (await this.#replicaSets.fetch(table, options, inspect)))
      ?.replicaSet;
  }

  knownLayout(table: TableName, options: CallOptions): TableLayout | undefined {
    return this.#layouts.recall(table, options);
  }

  fetchLayout(table: TableName, options: CallOptions): Promise<TableLayout | undefined> {
    return this.#layouts.fetch(table, options, (lookup) => readLayout(this.#connection, table, lookup));
  }
}

import { QueryError } from '../../errors/errors';
import { quoteString } from '../../types/names/quoting';
import type { CallOptions } from '../../connection/calls/call';
import type { ColumnTypes } from './column-check';
import type { Connection } from '../../connection/connection';
import { inspectDeduplication, type Deduplication, type TableName } from './deduplication';

/** Another process may change a table at any time, so nothing is believed for long. */
const TRUSTED_MS = 60_000;
const ACCESS_DENIED = 497;

class ExpiringMap<Fact> {
  readonly #facts = new Map<string, { readonly fact: Fact; readonly at: number }>();

  recall({ database, name }: TableName): Fact | undefined {
    const known = this.#facts.get(`${database}\0${name}`);
    return known && performance.now() - known.at < TRUSTED_MS ? known.fact : undefined;
  }

  keep({ database, name }: TableName, fact: Fact): Fact {
    this.#facts.set(`${database}\0${name}`, { fact, at: performance.now() });
    return fact;
  }
}

const caches = new WeakMap<Connection, TableInfoCache>();

/** What inserts have learnt about a connection's tables from its server. */
export class TableInfoCache {
  readonly #connection: Connection;
  readonly #generation: number;
  readonly #deduplication = new ExpiringMap<Deduplication>();
  readonly #columns = new ExpiringMap<ColumnTypes>();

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

  async deduplication(table: TableName, options: CallOptions): Promise<Deduplication> {
    const memory = this.#deduplication;
    return (
      memory.recall(table) ??
      memory.keep(table, await inspectDeduplication(this.#connection, table, { ...options, isNested: true }))
    );
  }

  knownColumns(table: TableName): ColumnTypes | undefined {
    return this.#columns.recall(table);
  }

  async fetchColumns(table: TableName, options: CallOptions): Promise<ColumnTypes> {
    const memory = this.#columns;
    try {
      const columns = await this.#connection.rows<{ name: string; type: string }>(
        'SELECT name, type FROM system.columns ' +
          `WHERE database = ${quoteString(table.database)} AND table = ${quoteString(table.name)}`,
        { ...options, isNested: true },
      );
      const types = new Map(columns.map(({ name, type }) => [name, type]));
      return types.size === 0 ? types : memory.keep(table, types);
    } catch (error) {
      // A user who may only insert is left with the server's own check.
      if (error instanceof QueryError && error.code === ACCESS_DENIED) return memory.keep(table, new Map());
      throw error;
    }
  }
}

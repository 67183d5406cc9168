import { quoteString } from '../types/quoting';
import type { CallOptions } from './call';
import type { Connection } from './connection';
import { inspectDeduplication, type Deduplication, type TableName } from './deduplication';

/** Another process may change a table at any time, so nothing is believed for long. */
const TRUSTED_MS = 60_000;

const keyOf = ({ database, name }: TableName): string => JSON.stringify([database, name]);

/** What inserts have learnt about a connection's tables from its server. */
export class TableKnowledge {
  readonly #connection: Connection;
  readonly #deduplication = new Map<string, { readonly found: Deduplication; readonly at: number }>();
  readonly #widened = new Set<string>();

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** Called after any statement that may have changed a table. */
  forget(): void {
    this.#deduplication.clear();
  }

  async deduplication(table: TableName, options: CallOptions): Promise<Deduplication> {
    const known = this.#deduplication.get(keyOf(table));
    if (known !== undefined && performance.now() - known.at < TRUSTED_MS) return known.found;
    const found = await inspectDeduplication(this.#connection, table, { ...options, isNested: true });
    this.#deduplication.set(keyOf(table), { found, at: performance.now() });
    return found;
  }

  /** The type of each column, always fresh. */
  async columnTypes({ database, name }: TableName, options: CallOptions): Promise<Map<string, string>> {
    const columns = await this.#connection.rows<{ name: string; type: string }>(
      `SELECT name, type FROM system.columns WHERE database = ${quoteString(database)} AND table = ${quoteString(name)}`,
      { ...options, isNested: true },
    );
    return new Map(columns.map((column) => [column.name, column.type]));
  }

  /** Whether the last insert found the table's columns wider than those sent. */
  isWidened(table: TableName): boolean {
    return this.#widened.has(keyOf(table));
  }

  setWidened(table: TableName, isWidened: boolean): void {
    if (isWidened) this.#widened.add(keyOf(table));
    else this.#widened.delete(keyOf(table));
  }
}

import { DefinitionError } from '../../../index';
import { inTransaction, outliveRestarts } from '../../postgres/pool';
import type { PostgresReadOptions } from '../../postgres/reading';
import type { SourceEntity, SourceTable, SyncSource } from '../source';
import { describeTable, quoted, type CatalogueTable } from './catalogue';
import type { Described } from './links';
import type { PostgresSourcePool } from './pool';
import { isPostgresTable } from './reference';
import { PostgresSourceTable } from './table';

/**
 * Syncs from the tables of a PostgreSQL database, whatever writes them: Drizzle, Prisma, Kysely or plain SQL. It takes
 * keys and types from the catalogue, and converts values from PostgreSQL's own text. It needs `PostgresOutboxStorage`.
 */
export class PostgresSource implements SyncSource {
  readonly #pool: PostgresSourcePool;
  readonly #options: PostgresReadOptions;
  readonly #found = new Map<string, CatalogueTable | undefined>();

  constructor(pool: PostgresSourcePool, options: PostgresReadOptions = {}) {
    // A single client has connect too, and the parameters of its one connection.
    if (typeof pool?.connect !== 'function' || 'connectionParameters' in pool) {
      throw new DefinitionError(
        'PostgresSource takes a Pool of the package pg. Write new PostgresSource(new Pool({ connectionString })).',
      );
    }
    this.#pool = pool;
    this.#options = options;
    outliveRestarts(pool);
  }

  async prepare(entities: readonly SourceEntity[]): Promise<void> {
    await inTransaction(this.#pool, 'BEGIN', async (client) => {
      for (const table of new Set(entities.filter(isPostgresTable))) {
        this.#found.set(quoted(table), await describeTable(client, table));
      }
    });
  }

  getTable(entity: SourceEntity): SourceTable | undefined {
    const table = this.#describe(entity);
    return table && new PostgresSourceTable(this.#pool, this.#options, table, (related) => this.#describe(related));
  }

  capture(entities: readonly SourceEntity[]): () => void {
    if (entities.length === 0) return () => undefined;
    throw new DefinitionError(
      'A PostgresSource sees no writes by itself. Give it a PostgresOutboxStorage, whose triggers do.',
    );
  }

  #describe(reference: SourceEntity): Described | undefined {
    if (!isPostgresTable(reference)) return undefined;
    if (!this.#found.has(quoted(reference))) {
      throw new DefinitionError(
        `The key of ${reference.name} has not been read from PostgreSQL yet. Call await sync.connect() first.`,
      );
    }
    const found = this.#found.get(quoted(reference));
    if (found && !found.isTable) {
      throw new DefinitionError(
        `${reference.name} is not a table, so no trigger can see its changes. Follow the table behind it.`,
      );
    }
    return found && { reference, found };
  }
}

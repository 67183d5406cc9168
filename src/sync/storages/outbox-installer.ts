import { SyncError } from '../errors';
import type { OutboxSchema } from './outbox-schema';
import { inTransaction, selectText, type PostgresPool, type PostgresQueryable } from './postgres-pool';
import type { CapturedTable } from './storage';

/** Processes that start together would otherwise race to create the same objects. */
const ONE_INSTALLER = `SELECT pg_advisory_xact_lock(hashtext('colonnade_outbox'))`;

interface Missing {
  readonly what: string;
  readonly statements: readonly string[];
}

/** Creates what is missing or outdated. When all is there it takes no lock on the application's tables. */
export async function installOutbox(
  pool: PostgresPool,
  schema: OutboxSchema,
  tables: readonly CapturedTable[],
  mayCreate: boolean,
): Promise<void> {
  const missing = await findMissing(pool, schema, tables);
  if (missing.length === 0) return;
  if (!mayCreate) {
    throw new SyncError(
      `PostgreSQL lacks ${missing.map(({ what }) => what).join(' and ')}, and install is false. ` +
        'Run the statements of sync.getInstallSql() in a migration.',
    );
  }
  // One transaction for each table: holding one table's lock while waiting for another's could deadlock a writer.
  for (const captured of [[], ...tables.map((table) => [table])]) {
    await inTransaction(pool, ONE_INSTALLER, async (client) => {
      for (const { statements } of await findMissing(client, schema, captured)) {
        for (const statement of statements) await client.query(statement);
      }
    });
  }
}

async function findMissing(
  queryable: PostgresQueryable,
  schema: OutboxSchema,
  tables: readonly CapturedTable[],
): Promise<Missing[]> {
  const absent = (names: string[]): Promise<unknown[]> =>
    selectText(queryable, 'SELECT name FROM unnest($1::text[]) AS name WHERE to_regclass(name) IS NULL', [names]);

  const missing: Missing[] = [];
  if ((await absent(schema.tables)).length > 0) {
    missing.push({ what: 'the outbox tables', statements: schema.createTables() });
  }
  for (const table of tables) {
    const { relation, routine, body } = schema.describeTriggers(table);
    if ((await absent([relation])).length > 0) {
      throw new SyncError(
        `The outbox's database has no table ${relation}. ` +
          'Create the table first, and give PostgresOutboxStorage a pool on the database that holds it.',
      );
    }
    const triggers = await selectText(
      queryable,
      `SELECT tgname FROM pg_trigger JOIN pg_proc ON pg_proc.oid = tgfoid
       WHERE tgrelid = to_regclass($1) AND tgfoid = to_regprocedure($2) AND tgenabled = 'A'
         AND position($3 IN prosrc) > 0`,
      [relation, routine, body],
    );
    if (triggers.length < 2) {
      missing.push({ what: `the outbox triggers on ${relation}`, statements: schema.createTriggers(table) });
    }
  }
  return missing;
}

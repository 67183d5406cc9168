import { setTimeout as sleep } from 'node:timers/promises';
import { SyncError } from '../../errors';
import { inTransaction, selectText, sqlStateOf, type PostgresPool, type PostgresQueryable } from '../../postgres/pool';
import { quoteTable } from '../../postgres/quoting';
import type { CapturedTable } from '../storage';
import { inspectTriggers, type Inspection } from './inspection';
import { DEFAULT_SCHEMA, OutboxSchema, tablesIn } from './schema';

/** Processes that start together would otherwise race to create the same objects. */
const BEGIN = `BEGIN ISOLATION LEVEL READ COMMITTED; SELECT pg_advisory_xact_lock(hashtext('colonnade_outbox'))`;
/** While a statement waits for a table's lock, every later write waits behind it. */
const LOCK_TIMEOUT_MS = 200;
const PAUSE_MS = 800;
const ATTEMPTS_BEFORE_WARNING = 5;
const BUSY = ['55P03', '40P01'];
const NOT_ALLOWED = '42501';

/**
 * Creates what is missing or outdated, and gives the outbox's schema. When all is there it takes no lock on the
 * application's tables.
 */
export async function installOutbox(
  pool: PostgresPool,
  option: string | undefined,
  tables: readonly CapturedTable[],
  mayCreate: boolean,
): Promise<string> {
  const found = option ?? (await selectText(pool, `SELECT ${DEFAULT_SCHEMA}::text AS name`, []))[0].name;
  const schema = new OutboxSchema(option, found);
  const inspect = (queryable: PostgresQueryable, table: CapturedTable): Promise<Inspection> =>
    inspectTriggers(queryable, schema, found, table);

  const absent = 'SELECT FROM unnest($1::text[]) AS name WHERE to_regclass(name) IS NULL';
  const lacksTables = (await selectText(pool, absent, [Object.values(tablesIn(found))])).length > 0;
  const outdated: { table: CapturedTable; isCaptured: boolean }[] = [];
  for (const table of tables) {
    const { exists, isCurrent, state } = await inspect(pool, table);
    if (!exists) {
      throw new SyncError(
        `The outbox's database has no table ${quoteTable(table)}. ` +
          'Create the table first, and give PostgresOutboxStorage a pool on the database that holds it.',
      );
    }
    if (!isCurrent) outdated.push({ table, isCaptured: state.isCaptured });
  }

  if (!mayCreate) {
    const missing = outdated.flatMap(({ table, isCaptured }) =>
      isCaptured ? [] : [`the outbox triggers on ${quoteTable(table)}`],
    );
    if (lacksTables) missing.unshift('the outbox tables');
    if (missing.length === 0) return found;
    throw new SyncError(
      `PostgreSQL lacks ${missing.join(' and ')}, and install is false. ` +
        'Run the statements of sync.getInstallSql() in a migration.',
    );
  }

  if (lacksTables) await inTransaction(pool, BEGIN, (client) => client.query(schema.createTables().join(';')));
  // One transaction for each table: holding one table's lock while waiting for another's could deadlock a writer.
  for (const { table, isCaptured } of outdated) {
    await whenFree(table, isCaptured, () =>
      inTransaction(pool, `${BEGIN}; SET LOCAL lock_timeout = ${LOCK_TIMEOUT_MS}`, async (client) => {
        if (!(await inspect(client, table)).isCurrent) await client.query(schema.createTriggers(table).join(';'));
      }),
    );
  }
  return found;
}

/** @param isOptional Triggers that work are upgraded only if that can be done at once. */
async function whenFree(table: CapturedTable, isOptional: boolean, install: () => Promise<void>): Promise<void> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await install();
    } catch (error) {
      const isBusy = BUSY.includes(sqlStateOf(error));
      if (isOptional && (isBusy || sqlStateOf(error) === NOT_ALLOWED)) return;
      if (!isBusy) throw error;
    }
    if (attempt === ATTEMPTS_BEFORE_WARNING) {
      const message = `capture() waits for the open transactions on ${quoteTable(table)} to end, to install its triggers.`;
      process.emitWarning(message, 'SyncWarning');
    }
    await sleep(PAUSE_MS);
  }
}

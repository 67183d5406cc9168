import { createHash } from 'node:crypto';
import { quoteBody, quoteName, quoteTable, quoteText } from '../../postgres/quoting';
import { FORMAT } from '../../stored-format';
import type { CapturedTable } from '../storage';
import { rowTriggerBody, triggerBody } from './trigger-body';

export const OUTBOX_TABLES = {
  outbox: 'colonnade_outbox',
  queues: 'colonnade_sync_queues',
  state: 'colonnade_sync_state',
  deadLetters: 'colonnade_dead_letters',
} as const;

export type OutboxTables = Readonly<Record<keyof typeof OUTBOX_TABLES, string>>;

export function tablesIn(schema: string): OutboxTables {
  const entries = Object.entries(OUTBOX_TABLES).map(([role, table]) => [role, quoteTable({ schema, table })]);
  return Object.fromEntries(entries) as OutboxTables;
}

/**
 * Schema tools drop the tables that they do not know. Drizzle and Prisma look only at the application's schema, and
 * MikroORM passes over schemas whose names start with `pg`.
 */
const OWN_SCHEMA = `left('pgcolonnade' || coalesce('_' || nullif(current_schema(), 'public'), ''), 63)::name`;

/** SQL for the schema of an outbox that exists: on the search path, else in the schema of its own. */
const EXISTING_SCHEMA = `(SELECT nspname FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace
    WHERE relname = '${OUTBOX_TABLES.outbox}' AND (pg_table_is_visible(pg_class.oid) OR nspname = ${OWN_SCHEMA})
    ORDER BY nspname = ${OWN_SCHEMA} LIMIT 1)`;

/** SQL for the schema in which a sync without the `schema` option finds its outbox, or creates it. */
export const DEFAULT_SCHEMA = `coalesce(${EXISTING_SCHEMA},
  CASE WHEN has_database_privilege(current_database(), 'CREATE') OR to_regnamespace(quote_ident(${OWN_SCHEMA})) IS NOT NULL
  THEN ${OWN_SCHEMA} ELSE current_schema() END)`;

/** SQL for a table, whose oid `root` gives, and all that inherit from it or are its partitions. */
export const treeOf = (root: string): string => `WITH RECURSIVE tree(oid) AS (
    SELECT ${root} UNION SELECT inhrelid FROM pg_inherits JOIN tree ON inhparent = tree.oid)`;

/** SQL that tells whether a table is written by its own statements alone. Only then do statement triggers see all. */
export const standsAlone = (oid: string): string =>
  `(SELECT relkind = 'r' FROM pg_class WHERE pg_class.oid = ${oid})
    AND NOT EXISTS (SELECT FROM pg_inherits WHERE ${oid} IN (inhrelid, inhparent))`;

export const STATEMENT_TRIGGERS = {
  _insert: 'NEW TABLE AS new_rows',
  _update: 'OLD TABLE AS old_rows NEW TABLE AS new_rows',
  _delete: 'OLD TABLE AS old_rows',
} as const;

function digest(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 16);
}

/** The DDL of the outbox's tables and triggers. Every statement is safe to repeat. */
export class OutboxSchema {
  /** SQL for the name of the schema that holds the outbox. */
  private readonly location: string;

  /**
   * @param schema The storage's option.
   * @param found The schema in use, where a connection has told it. A migration's grants expect the current one.
   */
  constructor(
    private readonly schema: string | undefined,
    found = schema,
  ) {
    this.location = found === undefined ? `coalesce(${EXISTING_SCHEMA}, current_schema())` : quoteText(found);
  }

  createTables(): string[] {
    const format = `format smallint NOT NULL DEFAULT ${FORMAT}`;
    const tables = [
      // A queue is mostly dead rows, so it is vacuumed by their number and not by their share.
      `CREATE TABLE IF NOT EXISTS colonnade_outbox (
  id bigint GENERATED ALWAYS AS IDENTITY,
  registered_at timestamptz NOT NULL DEFAULT clock_timestamp(),
  ${format},
  queue text NOT NULL,
  kind text NOT NULL,
  key text NOT NULL,
  PRIMARY KEY (queue, id)
) WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 10000)`,
      `CREATE TABLE IF NOT EXISTS colonnade_sync_queues (
  queue text PRIMARY KEY,
  ${format},
  token bigint NOT NULL DEFAULT 0,
  holder text,
  held_until timestamptz NOT NULL DEFAULT '-infinity',
  synced_at timestamptz
)`,
      `CREATE TABLE IF NOT EXISTS colonnade_sync_state (
  queue text,
  name text,
  value text NOT NULL,
  PRIMARY KEY (queue, name)
)`,
      `CREATE TABLE IF NOT EXISTS colonnade_dead_letters (
  queue text,
  key text,
  ${format},
  reason text NOT NULL,
  failed_at timestamptz NOT NULL,
  PRIMARY KEY (queue, key)
)`,
    ];
    return [
      this.inSchema(`IF NOT EXISTS (SELECT FROM pg_namespace WHERE nspname = outbox_schema) THEN
  EXECUTE format('CREATE SCHEMA %I', outbox_schema);
END IF;
${tables.join(';\n')};`),
    ];
  }

  dropTables(): string[] {
    const dropOwnSchema = `IF outbox_schema = own_schema THEN
  BEGIN
    EXECUTE format('DROP SCHEMA %I', outbox_schema);
  EXCEPTION WHEN dependent_objects_still_exist OR insufficient_privilege THEN NULL;
  END;
END IF;`;
    const drop = `DROP TABLE IF EXISTS ${Object.values(OUTBOX_TABLES).join(', ')} CASCADE;`;
    if (this.schema !== undefined) return [this.inSchema(drop)];
    return [this.inSchema(`${drop}\n${dropOwnSchema}`, `own_schema name := ${OWN_SCHEMA};`)];
  }

  /** The name of a table's function, which its triggers' names start with, and the texts that tell its version. */
  describeTriggers(table: CapturedTable): { name: string; body: string; rowBody: string } {
    const outbox =
      this.schema === undefined ? OUTBOX_TABLES.outbox : `${quoteName(this.schema)}.${OUTBOX_TABLES.outbox}`;
    return {
      name: `colonnade_outbox_${digest([this.schema, table.queue])}`,
      body: triggerBody(outbox, table),
      rowBody: rowTriggerBody(outbox, table),
    };
  }

  /** A trigger that is right is left alone, because a new one is taken for a sign of missed changes. */
  createTriggers(table: CapturedTable): string[] {
    const { name, body } = this.describeTriggers(table);
    // Naming the outbox makes a trigger depend on it. Dropping the outbox then takes the trigger along, and writes go on.
    const hasOutbox = `'${OUTBOX_TABLES.outbox}'::regclass IS NOT NULL`;
    // Logical replication fires no statement triggers, so sessions in its role are left to the row trigger.
    const isOrigin = `current_setting('session_replication_role') <> 'replica'`;
    const triggers = [
      ['', `AFTER INSERT OR UPDATE OR DELETE ON %s FOR EACH ROW WHEN (${hasOutbox})`, 'true'],
      ['_truncate', `BEFORE TRUNCATE ON %s FOR EACH STATEMENT WHEN (${hasOutbox})`, 'true'],
      ...Object.entries(STATEMENT_TRIGGERS).map(([suffix, rows]) => [
        suffix,
        `AFTER ${suffix.slice(1).toUpperCase()} ON %s REFERENCING ${rows} FOR EACH STATEMENT WHEN (${hasOutbox} AND ${isOrigin})`,
        'stands_alone',
      ]),
    ].map(([suffix, definition, isWanted]) => `('${name}${suffix}', $$${definition}$$, ${isWanted})`);

    // With its owner's rights, so that roles which may write the table need none on the outbox.
    const statements = `CREATE OR REPLACE FUNCTION ${name}() RETURNS trigger LANGUAGE plpgsql
SECURITY DEFINER SET search_path FROM CURRENT AS ${quoteBody(body)};
REVOKE ALL ON FUNCTION ${name}() FROM PUBLIC;
FOR each_trigger IN ${treeOf('source_table::oid')}
  SELECT tree.oid::regclass AS relation, wanted.*, tgname IS NOT NULL AS is_there,
    is_wanted AND tgqual IS NOT NULL AND tgfoid = '${name}()'::regprocedure AS is_kept
  FROM tree JOIN pg_class ON pg_class.oid = tree.oid
  CROSS JOIN (VALUES
    ${triggers.join(',\n    ')}
  ) AS wanted(name, definition, is_wanted)
  LEFT JOIN pg_trigger ON tgrelid = tree.oid AND tgname = wanted.name
  WHERE relkind <> 'f' AND (tree.oid = source_table OR NOT relispartition)
LOOP
  IF each_trigger.is_there AND NOT each_trigger.is_kept THEN
    EXECUTE format('DROP TRIGGER %I ON %s', each_trigger.name, each_trigger.relation);
  END IF;
  CONTINUE WHEN NOT each_trigger.is_wanted;
  IF NOT each_trigger.is_kept THEN
    EXECUTE format('CREATE TRIGGER %I ' || each_trigger.definition || ' EXECUTE FUNCTION ${name}()',
      each_trigger.name, each_trigger.relation);
  END IF;
  EXECUTE format('ALTER TABLE %s ENABLE %s TRIGGER %I', each_trigger.relation,
    CASE WHEN stands_alone AND each_trigger.name = '${name}' THEN 'REPLICA' ELSE 'ALWAYS' END, each_trigger.name);
END LOOP;`;
    const variables = `source_table regclass := ${quoteText(quoteTable(table))}::text::regclass;
  stands_alone boolean := ${standsAlone('source_table')};
  each_trigger record;`;
    return [this.inSchema(statements, variables)];
  }

  dropTriggers(table: CapturedTable): string[] {
    return [this.inSchema(`DROP FUNCTION IF EXISTS ${this.describeTriggers(table).name}() CASCADE;`)];
  }

  /** A block whose statements have the outbox's schema as their search path. */
  private inSchema(statements: string, variables = ''): string {
    return `DO ${quoteBody(`DECLARE
  outbox_schema name := ${this.location};
  former_path text := current_setting('search_path');
  ${variables}
BEGIN
PERFORM set_config('search_path', quote_ident(outbox_schema) || ', pg_temp', true);
${statements}
PERFORM set_config('search_path', former_path, true);
END`)}`;
  }
}

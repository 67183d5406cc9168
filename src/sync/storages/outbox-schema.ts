import { createHash } from 'node:crypto';
import { FORMAT } from '../stored-format';
import type { CapturedTable } from './storage';

const quoteName = (name: string): string => `"${name.replaceAll('"', '""')}"`;
const quoteText = (text: string): string => `E'${text.replaceAll('\\', '\\\\').replaceAll("'", "''")}'`;

/** Quotes a function's body with a tag that no name inside it holds. */
function quoteBody(body: string): string {
  let tag = '$body$';
  while (body.includes(tag)) tag = `${tag.slice(0, -1)}_$`;
  return `${tag}\n${body}\n${tag}`;
}

function digest(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 16);
}

/** The names and the DDL of the outbox's tables and triggers. Every statement is safe to repeat. */
export class OutboxSchema {
  readonly outbox: string;
  readonly queues: string;
  readonly state: string;
  readonly deadLetters: string;

  constructor(private readonly schema: string | undefined) {
    this.outbox = this.qualify('colonnade_outbox');
    this.queues = this.qualify('colonnade_sync_queues');
    this.state = this.qualify('colonnade_sync_state');
    this.deadLetters = this.qualify('colonnade_dead_letters');
  }

  get tables(): string[] {
    return [this.outbox, this.queues, this.state, this.deadLetters];
  }

  createTables(): string[] {
    const format = `format smallint NOT NULL DEFAULT ${FORMAT}`;
    return [
      ...(this.schema === undefined ? [] : [`CREATE SCHEMA IF NOT EXISTS ${quoteName(this.schema)}`]),
      // A queue is mostly dead rows, so it is vacuumed by their number and not by their share.
      `CREATE TABLE IF NOT EXISTS ${this.outbox} (
  id bigint GENERATED ALWAYS AS IDENTITY,
  registered_at timestamptz NOT NULL DEFAULT clock_timestamp(),
  ${format},
  queue text NOT NULL,
  kind text NOT NULL,
  key text NOT NULL,
  PRIMARY KEY (queue, id)
) WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 10000)`,
      `CREATE TABLE IF NOT EXISTS ${this.queues} (
  queue text PRIMARY KEY,
  ${format},
  token bigint NOT NULL DEFAULT 0,
  holder text,
  held_until timestamptz NOT NULL DEFAULT '-infinity',
  synced_at timestamptz
)`,
      `CREATE TABLE IF NOT EXISTS ${this.state} (
  queue text,
  name text,
  value text NOT NULL,
  PRIMARY KEY (queue, name)
)`,
      `CREATE TABLE IF NOT EXISTS ${this.deadLetters} (
  queue text,
  key text,
  ${format},
  reason text NOT NULL,
  failed_at timestamptz NOT NULL,
  PRIMARY KEY (queue, key)
)`,
    ];
  }

  dropTables(): string[] {
    return [`DROP TABLE IF EXISTS ${this.tables.join(', ')}`];
  }

  /** What tells whether a table's triggers are there and current. */
  describeTriggers(table: CapturedTable): { relation: string; routine: string; body: string } {
    const relation = [table.schema, table.table].flatMap((name) => (name ? [quoteName(name)] : [])).join('.');
    return { relation, routine: `${this.qualify(this.triggerName(table))}()`, body: this.triggerBody(table) };
  }

  createTriggers(table: CapturedTable): string[] {
    const { relation, routine, body } = this.describeTriggers(table);
    const name = this.triggerName(table);
    const setSearchPath = `BEGIN
  EXECUTE ${quoteText(`ALTER FUNCTION ${routine} SET search_path = `)}
    || quote_ident(${this.schema === undefined ? 'current_schema()' : quoteText(this.schema)}) || ', pg_temp';
END`;
    return [
      // With its owner's rights, so that roles which may write the table need none on the outbox.
      `CREATE OR REPLACE FUNCTION ${routine} RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER AS ${quoteBody(body)}`,
      `DO ${quoteBody(setSearchPath)}`,
      `REVOKE ALL ON FUNCTION ${routine} FROM PUBLIC`,
      `DROP TRIGGER IF EXISTS ${name} ON ${relation}`,
      `DROP TRIGGER IF EXISTS ${name}_truncate ON ${relation}`,
      // Partitions inherit row triggers, but not statement triggers.
      `CREATE TRIGGER ${name} AFTER INSERT OR UPDATE OR DELETE ON ${relation} FOR EACH ROW EXECUTE FUNCTION ${routine}`,
      `CREATE TRIGGER ${name}_truncate BEFORE TRUNCATE ON ${relation} FOR EACH STATEMENT EXECUTE FUNCTION ${routine}`,
      // Tools set session_replication_role to get past foreign keys, and that turns ordinary triggers off too.
      `ALTER TABLE ${relation} ENABLE ALWAYS TRIGGER ${name}, ENABLE ALWAYS TRIGGER ${name}_truncate`,
    ];
  }

  dropTriggers(table: CapturedTable): string[] {
    return [`DROP FUNCTION IF EXISTS ${this.describeTriggers(table).routine} CASCADE`];
  }

  private triggerName({ queue }: CapturedTable): string {
    return `colonnade_outbox_${digest([this.schema, queue])}`;
  }

  private triggerBody({ queue, keyColumns }: CapturedTable): string {
    // JSON's text for a value does not depend on the session's DateStyle, as a cast's does.
    const keyOf = (row: string): string =>
      `to_json(ARRAY[${keyColumns.map((name) => `to_json(${row}.${quoteName(name)}) #>> '{}'`).join(', ')}])::text`;
    const insert = `INSERT INTO ${this.outbox} (queue, kind, key)`;
    return `DECLARE
  old_key text;
  new_key text;
BEGIN
  IF TG_OP = 'TRUNCATE' THEN
    EXECUTE ${quoteText(`${insert} SELECT $1, 'delete', ${keyOf('gone')} FROM `)}
      || TG_RELID::regclass::text || ' AS gone' USING ${quoteText(queue)}::text;
    RETURN NULL;
  END IF;
  IF TG_OP <> 'INSERT' THEN old_key := ${keyOf('OLD')}; END IF;
  IF TG_OP <> 'DELETE' THEN new_key := ${keyOf('NEW')}; END IF;
  IF old_key IS NOT NULL AND old_key IS DISTINCT FROM new_key THEN
    ${insert} VALUES (${quoteText(queue)}, 'delete', old_key);
  END IF;
  IF new_key IS NOT NULL THEN
    ${insert} VALUES (${quoteText(queue)}, CASE WHEN old_key = new_key THEN 'update' ELSE 'insert' END, new_key);
  END IF;
  RETURN NULL;
END`;
  }

  private qualify(name: string): string {
    return this.schema === undefined ? name : `${quoteName(this.schema)}.${name}`;
  }
}

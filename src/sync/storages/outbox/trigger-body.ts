import { quoteName, quoteText } from '../../postgres/quoting';
import type { CapturedTable } from '../storage';

/**
 * The format of an outbox row that holds many keys. Its `kind` is an operation's kind, a space and their number. Its
 * `key` is a JSON array with one array of values for each key column.
 */
export const BATCH_FORMAT = 2;

/** A statement with fewer rows records each by itself. */
const LEAST_BATCHED = 50;
const KEYS_PER_BATCH = 1000;

/** JSON's text for a value does not depend on the session's DateStyle, as a cast's does. */
function keyOf(keyColumns: readonly string[], row: string): string {
  return `to_json(ARRAY[${keyColumns.map((name) => `to_json(${row}.${quoteName(name)}) #>> '{}'`).join(', ')}])::text`;
}

/** Records one row, or a TRUNCATE. Version 0.1 looks for this very text, and installs it again when it differs. */
export function rowTriggerBody(outbox: string, { queue, keyColumns }: CapturedTable): string {
  const insert = `INSERT INTO ${outbox} (queue, kind, key)`;
  return `DECLARE
  old_key text;
  new_key text;
BEGIN
  IF TG_OP = 'TRUNCATE' THEN
    EXECUTE ${quoteText(`${insert} SELECT $1, 'delete', ${keyOf(keyColumns, 'gone')} FROM `)}
      || TG_RELID::regclass::text || ' AS gone' USING ${quoteText(queue)}::text;
    RETURN NULL;
  END IF;
  IF TG_OP <> 'INSERT' THEN old_key := ${keyOf(keyColumns, 'OLD')}; END IF;
  IF TG_OP <> 'DELETE' THEN new_key := ${keyOf(keyColumns, 'NEW')}; END IF;
  IF old_key IS NOT NULL AND old_key IS DISTINCT FROM new_key THEN
    ${insert} VALUES (${quoteText(queue)}, 'delete', old_key);
  END IF;
  IF new_key IS NOT NULL THEN
    ${insert} VALUES (${quoteText(queue)}, CASE WHEN old_key = new_key THEN 'update' ELSE 'insert' END, new_key);
  END IF;
  RETURN NULL;
END`;
}

/** Records a statement from its transition tables, and leaves the rest to `rowTriggerBody`. */
export function triggerBody(outbox: string, table: CapturedTable): string {
  const queue = quoteText(table.queue);
  const keysIn = (rows: string): string => `(SELECT ${keyOf(table.keyColumns, 'changed')} FROM ${rows} AS changed)`;
  const insertEach = `INSERT INTO ${outbox} (queue, kind, key) SELECT ${queue}`;

  const parts = table.keyColumns.map((name, part) => `changed.${quoteName(name)} AS part${part}`).join(', ');
  const lists = table.keyColumns.map((_, part) => `json_agg(part${part})`).join(', ');
  const batchesOf = (rows: string): string =>
    `SELECT count(*), json_build_array(${lists})::text FROM (SELECT ${parts},
      (row_number() OVER () - 1) / ${KEYS_PER_BATCH} AS batch FROM ${rows} AS changed) AS numbered GROUP BY batch`;
  // EXECUTE plans for the number of rows at hand. Where no key has changed, UNION finds old and new batches equal.
  const insertBatches = (...rows: string[]): string =>
    `EXECUTE ${quoteText(`INSERT INTO ${outbox} (queue, format, kind, key)
      SELECT $1, ${BATCH_FORMAT}, $2 || ' ' || size, keys FROM (${rows.map(batchesOf).join(' UNION ')}) AS batches(size, keys)`)}
      USING ${queue}::text, lower(TG_OP);`;
  const record = (rows: readonly string[], each: string): string =>
    `IF EXISTS (SELECT FROM ${rows[0]} OFFSET ${LEAST_BATCHED - 1}) THEN
    ${insertBatches(...rows)}
  ELSE
    ${each};
  END IF;`;

  const eachUpdate = `${insertEach},
      CASE WHEN was.key IS NULL THEN 'insert' WHEN made.key IS NULL THEN 'delete' ELSE 'update' END, coalesce(was.key, made.key)
    FROM ${keysIn('old_rows')} AS was(key) FULL JOIN ${keysIn('new_rows')} AS made(key) ON was.key = made.key
    ORDER BY made.key IS NOT NULL`;
  return `BEGIN
IF TG_LEVEL = 'ROW' OR TG_OP = 'TRUNCATE' THEN
${rowTriggerBody(outbox, table)};
ELSIF TG_OP = 'INSERT' THEN
  ${record(['new_rows'], `${insertEach}, 'insert', * FROM ${keysIn('new_rows')} AS made`)}
ELSIF TG_OP = 'DELETE' THEN
  ${record(['old_rows'], `${insertEach}, 'delete', * FROM ${keysIn('old_rows')} AS was`)}
ELSE
  ${record(['new_rows', 'old_rows'], eachUpdate)}
END IF;
RETURN NULL;
END`;
}

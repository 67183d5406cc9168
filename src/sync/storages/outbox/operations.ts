import { selectText, type PostgresQueryable } from '../../postgres/pool';
import { checkFormat } from '../../stored-format';
import type { Operation, OperationKind } from '../storage';
import { BATCH_FORMAT } from './trigger-body';

const IS_BATCH = `(format = ${BATCH_FORMAT} AND kind LIKE '% %')`;
const SIZE = `CASE WHEN ${IS_BATCH} THEN split_part(kind, ' ', 2)::int ELSE 1 END`;

/** The keys of the batch in the row `outbox`, as `place` and `key`. PostgreSQL unpacks them, so that no digit is lost. */
const BATCHED_KEYS = `SELECT place, to_json(array_agg(value ORDER BY part))::text AS key
  FROM json_array_elements(outbox.key::json) WITH ORDINALITY AS lists(list, part),
    json_array_elements_text(list) WITH ORDINALITY AS items(value, place)
  WHERE ${IS_BATCH} GROUP BY place`;

export const milliseconds = (column: string): string => `round(extract(epoch FROM ${column}) * 1000)::text`;

export async function countOperations(
  client: PostgresQueryable,
  outbox: string,
  queue: string,
  exactUpTo: number | undefined,
): Promise<number> {
  const waiting = `FROM ${outbox} WHERE queue = $1`;
  const [head] = await selectText(
    client,
    `SELECT count(*)::text, sum(size)::text AS operations, (max(id) - min(id) + 1)::text AS span,
       ((SELECT id ${waiting} ORDER BY id DESC LIMIT 1) - min(id) + 1)::text AS whole
     FROM (SELECT id, ${SIZE} AS size ${waiting} ORDER BY id LIMIT $2) AS head`,
    [queue, exactUpTo === undefined ? null : exactUpTo + 1],
  );
  const operations = Number(head.operations);
  if (Number(head.count) <= (exactUpTo ?? Infinity)) return operations;
  // Queues share the ids, so the rest of this one is taken to be as dense as its head.
  return Math.round((operations * Number(head.whole)) / Number(head.span));
}

/** An operation in a batch has the id of its row, a slash and its place in the batch. */
export async function selectOperations(
  client: PostgresQueryable,
  outbox: string,
  queue: string,
  limit: number,
): Promise<Operation[]> {
  // There is no cursor to pass a transaction by: a low id that commits late is simply the oldest row next time.
  const rows = await selectText(
    client,
    `SELECT id::text, format::text, split_part(kind, ' ', 1) AS kind, place::text,
       coalesce(batched.key, outbox.key) AS key, ${milliseconds('registered_at')} AS time
     FROM ${outbox} AS outbox LEFT JOIN LATERAL (${BATCHED_KEYS}) AS batched ON true
     WHERE queue = $1 ORDER BY outbox.id LIMIT $2`,
    [queue, limit],
  );
  return rows.map(({ id, format, kind, place, key, time }) => {
    if (!place) checkFormat(format, 'An operation in the outbox');
    return {
      id: place ? `${id}/${place}` : id,
      kind: kind as OperationKind,
      key,
      registeredAt: new Date(Number(time)),
    };
  });
}

/** What is left of a batch goes back into the queue, as operations of their own. */
export async function removeOperations(
  client: PostgresQueryable,
  outbox: string,
  queue: string,
  operationIds: readonly string[],
): Promise<void> {
  if (operationIds.length === 0) return;
  const singles: string[] = [];
  const batches = new Map<string, string[]>();
  for (const operationId of operationIds) {
    const [id, place] = operationId.split('/');
    if (place === undefined) singles.push(id);
    else if (!batches.get(id)?.push(place)) batches.set(id, [place]);
  }
  for (const [id, places] of batches) {
    await client.query(
      `INSERT INTO ${outbox} (queue, registered_at, kind, key)
       SELECT queue, registered_at, split_part(kind, ' ', 1), batched.key
       FROM ${outbox} AS outbox, LATERAL (${BATCHED_KEYS}) AS batched
       WHERE queue = $1 AND id = $2 AND ${SIZE} > cardinality($3::bigint[]) AND place <> ALL($3::bigint[])`,
      [queue, id, [...new Set(places)]],
    );
  }
  const ids = singles.concat([...batches.keys()]);
  await client.query(`DELETE FROM ${outbox} WHERE queue = $1 AND id = ANY($2::bigint[])`, [queue, ids]);
}

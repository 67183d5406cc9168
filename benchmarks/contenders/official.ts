import { Readable } from 'node:stream';
import { createClient } from '@clickhouse/client';
import type { Row } from '../workloads/workload';
import { rowSummer, selectAll, TEN_ROWS, type Contender, type Target } from './contender';

const format = 'JSONEachRow';

/** @clickhouse/client with JSONEachRow. It converts types and validates nothing. */
export function official(target: Target): Contender {
  const { url, database, table, workload } = target;
  const client = createClient({ url, database });
  const all = selectAll(target);

  async function findAll(query: string): Promise<Row[]> {
    const rows = await (await client.query({ query, format })).json<Row>();
    for (const row of rows) workload.fromJson(row);
    return rows;
  }

  return {
    insert: (rows) => client.insert({ table, format, values: rows.map(workload.toJson) }),
    find: () => findAll(all),
    async stream(visit) {
      for await (const rows of (await client.query({ query: all, format })).stream<Row>()) {
        for (const row of rows) visit(workload.fromJson(row.json()));
      }
    },
    async sumColumns(names) {
      const sumOf = rowSummer(names);
      let sum = 0;
      for await (const rows of (await client.query({ query: selectAll(target, [...names]), format })).stream<Row>()) {
        for (const row of rows) sum += sumOf(row.json());
      }
      return sum;
    },
    findTen: (fromId) => findAll(`${all} WHERE id >= ${fromId} ${TEN_ROWS}`),
    close: () => client.close(),
  };
}

/** The same client, inserting from a stream of rows, which lets the server parse while it serializes. */
export function officialStreaming({ url, database, table, workload }: Target): Contender {
  const client = createClient({ url, database });
  function* converted(rows: Row[]): Generator<object> {
    for (const row of rows) yield workload.toJson(row);
  }
  return {
    insert: (rows) => client.insert({ table, format, values: Readable.from(converted(rows)) }),
    close: () => client.close(),
  };
}

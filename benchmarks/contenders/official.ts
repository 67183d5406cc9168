import { Readable } from 'node:stream';
import { createClient, type ClickHouseClient, type ClickHouseSettings } from '@clickhouse/client';
import type { Row } from '../workloads/workload';
import { rowSummer, selectAll, TEN_ROWS, type Contender, type Target } from './contender';

const format = 'JSONEachRow';

/** A current server prints 64-bit integers as numbers, which `JSON.parse` rounds, unless it is told to quote them. */
export function exactIntegers({ columns }: Target): ClickHouseSettings {
  return Object.values(columns).some((type) => type.includes('Int64'))
    ? { output_format_json_quote_64bit_integers: 1 }
    : {};
}

function clientFor(target: Target): ClickHouseClient {
  const { url, database, compresses = false } = target;
  const compression = { request: compresses, response: compresses };
  return createClient({ url, database, compression, clickhouse_settings: exactIntegers(target) });
}

/** @clickhouse/client with JSONEachRow. It converts types and validates nothing. */
export function official(target: Target): Contender {
  const { table, workload } = target;
  const client = clientFor(target);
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
export function officialStreaming(target: Target): Contender {
  const { table, workload } = target;
  const client = clientFor(target);
  function* converted(rows: Row[]): Generator<object> {
    for (const row of rows) yield workload.toJson(row);
  }
  return {
    insert: (rows) => client.insert({ table, format, values: Readable.from(converted(rows)) }),
    close: () => client.close(),
  };
}

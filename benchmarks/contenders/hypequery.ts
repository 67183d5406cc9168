import { createClient } from '@clickhouse/client';
import type { Row } from '../workloads/workload';
import type { Contender, Target } from './contender';
import { exactIntegers } from './official';

/** Its types come from a generated schema. One schema stands in for every workload's. */
interface Schema {
  table: { id: 'UInt32' };
}

/** @hypequery/clickhouse, with the same conversions as the official client. */
export async function hypequery(target: Target): Promise<Contender> {
  const { url, database, table, workload } = target;
  const { createQueryBuilder, logger } = await import('@hypequery/clickhouse');
  // By default it prints each query.
  logger.configure({ enabled: false });
  const client = createClient({ url, database, clickhouse_settings: exactIntegers(target) });
  const db = createQueryBuilder<Schema>({ client });
  const name = table as 'table';
  const convert = (rows: Row[]): Row[] => {
    for (const row of rows) workload.fromJson(row);
    return rows;
  };
  return {
    insert: (rows) =>
      db
        .insert(name)
        .values(rows.map(workload.toJson) as { id: number }[])
        .execute(),
    find: async () => convert(await db.table(name).execute()),
    async stream(visit) {
      for await (const rows of await db.table(name).stream()) for (const row of rows) visit(workload.fromJson(row));
    },
    findTen: async (fromId) =>
      convert(await db.table(name).where('id', 'gte', fromId).orderBy('id', 'ASC').limit(10).execute()),
    close: () => client.close(),
  };
}

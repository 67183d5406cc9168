import type { Row } from '../workloads/workload';
import type { Contender, Target } from './contender';

/** clickhouse-orm, with the same conversions as the official client. It has no streams. */
export async function clickhouseOrm({ url, database, table, columns, workload }: Target): Promise<Contender> {
  const { ClickhouseOrm, DATA_TYPE } = await import('clickhouse-orm');
  const { protocol, hostname, port, username, password } = new URL(url);
  const orm = ClickhouseOrm({
    db: { name: database },
    debug: false,
    client: {
      url: `${protocol}//${hostname}`,
      port: port || (protocol === 'https:' ? 443 : 80),
      basicAuth: { username: decodeURIComponent(username) || 'default', password: decodeURIComponent(password) },
      // Its defaults round 64-bit integers, and open a socket for each request.
      config: { output_format_json_quote_64bit_integers: 1 },
      reqParams: { forever: true },
    },
  });
  // `Other` skips its type checks, which would refuse an exact UInt64.
  const schema = Object.entries(columns).map(([name, type]) => [name, { type: DATA_TYPE.Other(type) }]);
  const model = await orm.model({ tableName: table, schema: Object.fromEntries(schema), options: '' });
  const findAll = async (query: Parameters<typeof model.find>[0]): Promise<Row[]> => {
    const rows = (await model.find(query)) as Row[];
    for (const row of rows) workload.fromJson(row);
    return rows;
  };
  return {
    insert: async (rows) => model.insertMany(rows.map(workload.toJson) as Row[]),
    find: () => findAll({}),
    findTen: (fromId) => findAll({ where: `id >= ${fromId}`, orderBy: 'id', limit: 10 }),
    close: () => Promise.resolve(),
  };
}

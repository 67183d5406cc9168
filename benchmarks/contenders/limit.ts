import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { finished } from 'node:stream/promises';
import { createClient } from '@clickhouse/client';
import { selectAll, TEN_ROWS, type Contender, type Target } from './contender';

/** The limit: ready-made Native bytes are sent, and those received are thrown away. */
export function limit(target: Target): Contender {
  const { url, database, table } = target;
  const client = createClient({ url, database });
  const all = selectAll(target);
  let bytes: Buffer;

  const open = async (query: string): Promise<Readable> =>
    (await client.exec({ query: `${query} FORMAT Native` })).stream;
  const receive = async (query: string): Promise<never[]> => {
    await finished((await open(query)).resume());
    return [];
  };

  return {
    async prepare() {
      bytes ??= await buffer(await open(all));
    },
    async insert() {
      const values = Readable.from([bytes]);
      await finished((await client.exec({ query: `INSERT INTO ${table} FORMAT Native`, values })).stream.resume());
    },
    find: () => receive(all),
    stream: () => receive(all),
    sumColumns: (names) => receive(selectAll(target, [...names])).then(() => 0),
    findTen: (fromId) => receive(`${all} WHERE id >= ${fromId} ${TEN_ROWS}`),
    close: () => client.close(),
  };
}

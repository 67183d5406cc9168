import { DataSource, MoreThanOrEqual } from 'colonnade-orm';
import { Event } from '../workloads/events';
import type { Contender, Target } from './contender';

function sumOf(values: ArrayLike<number>): number {
  let sum = 0;
  for (let index = 0; index < values.length; index++) sum += values[index];
  return sum;
}

/** Colonnade with its default options, so every row is validated. */
export async function colonnade({ url, database, compresses, workload }: Target): Promise<Contender> {
  const db = await new DataSource({ url, database, compression: compresses }).initialize();
  const repository = db.getRepository(workload.entity);
  const events = db.getRepository(Event);
  const sql = async (text: string): Promise<string> =>
    text.startsWith('SELECT') ? Object.values((await db.query(text))[0]).join('\t') : db.command(text).then(() => '');
  return {
    sql: url === 'embedded:' ? sql : undefined,
    insert: (rows) => repository.insert(rows),
    insertStream: (rows) => repository.insert(rows),
    async write(rows) {
      const writer = repository.createWriter();
      for (const row of rows) await writer.write(row);
      await writer.close();
    },
    find: () => repository.find(),
    async stream(visit) {
      for await (const row of repository.createQueryBuilder()) visit(row);
    },
    async sumColumns(names) {
      const query = repository.createQueryBuilder().select(...names);
      let sum = 0;
      for await (const { columns } of query.streamColumns()) {
        for (const name of names) sum += sumOf(columns[name] as ArrayLike<number>);
      }
      return sum;
    },
    findTen: (fromId) =>
      events.find({ where: { id: MoreThanOrEqual(BigInt(fromId)) }, order: { id: 'ASC' }, take: 10 }),
    close: () => db.destroy(),
  };
}

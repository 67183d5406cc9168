import { sql, type DataSource, type FieldType } from '../../src';
import { holderOf } from '../support/entities';

/** A new table with one column `value` of a type, and a row for each of `values`. */
export async function tableOf(db: DataSource, type: FieldType | string, values: readonly unknown[] = []) {
  const Holder = holderOf<unknown>(type);
  await db.createTable(Holder);
  const rows = db.getRepository(Holder);
  await rows.insert(values.map((value, id) => ({ id, value })));
  return {
    Holder,
    rows,
    read: async () => (await rows.find({ order: { id: 'ASC' } })).map(({ value }) => value),
    /** The ids of the rows whose value meets a find operator. */
    ids: async (value: unknown) => (await rows.find({ where: { value }, order: { id: 'ASC' } })).map(({ id }) => id),
    /** What the server makes of an expression in each row. */
    select: async (expression: string) =>
      (await db.query(sql`SELECT ${sql.raw(expression)} AS it FROM ${Holder} ORDER BY id`)).map(({ it }) => it),
    /** Adds rows past the ORM. */
    addSql: (rest: string) => db.command(sql`INSERT INTO ${Holder} ${sql.raw(rest)}`),
  };
}

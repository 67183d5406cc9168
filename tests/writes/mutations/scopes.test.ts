import { Column, Engine, F, sql, Table, t, type Columns, type Expression } from '../../../src';
import { useDatabase } from '../../support/database';
import { embedded } from '../../support/engines';

@Table('notes')
@Engine('MergeTree', { orderBy: ['id'] })
class Note {
  @Column(t.UInt8) id!: number;
  @Column(t.UInt8, { scope: 'tenant' }) account!: number;
  @Column(t.String) text!: string;
  @Column(t.UInt8) size!: number;
}

const db = useDatabase(embedded, { entities: [Note] });
const notes = db.getRepository(Note);
const other = { id: 2, account: 8, text: 'no number', size: 0 };
const all = () => db.withoutScope(() => notes.find({ order: { id: 'ASC' } }));

beforeEach(() =>
  db.withoutScope(async () => {
    await notes.clear();
    await notes.insert([{ id: 1, account: 7, text: '5', size: 0 }, other]);
  }),
);

it("a scoped mutation does not run its expressions on another tenant's rows", async () => {
  await db.withScope({ tenant: 7 }, async () => {
    await notes.update((n) => F.toUInt32(n.text).gt(0), { size: (n) => F.toUInt32(n.text) });
    expect(await notes.countBy({ size: 5 })).toBe(1);
    await notes.delete((n) =>
      F.toUInt32(n.text)
        .gt(0)
        .and(sql`1 AND account > 0`),
    );
  });
  expect(await all()).toEqual([other]);
});

it.each<(n: Columns<Note>) => Expression>([
  () => sql`(7 AS account) = 7`,
  () => sql`(7 "account") = 7`,
  (n) => sql`(${7} AS ${n.account}) = 7`,
])("a scoped mutation refuses an alias of the scope's column: %s", async (fragment) => {
  await db.withScope({ tenant: 7 }, async () => {
    await expect(notes.delete(fragment)).rejects.toThrow(/would hide the column/);
    await expect(notes.update({ id: 1 }, { size: fragment })).rejects.toThrow(/would hide the column/);
  });
  expect(await all()).toHaveLength(2);
});

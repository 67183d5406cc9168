import fc from 'fast-check';
import { AfterLoad, BeforeInsert, Check, Column, Engine, F, sql, t, Table, type Columns } from '../../src';
import { useDatabase } from '../support/database';
import { engines, modernEngines } from '../support/engines';

let serial = 0;

@Table('items')
@Engine('MergeTree', { orderBy: ['id'] })
class Item {
  @Column(t.UInt32, { required: true }) id!: number;
  @Column(t.String, { default: 'anonymous' }) owner!: string;
  @Column(t.UInt32, { default: () => ++serial }) serial!: number;
  @Column(t.Array(t.String), { default: ['new'] }) tags!: string[];
  @Column(t.Nullable(t.UInt32), { defaultFrom: (i: Columns<Item>) => i.id.times(10) }) rank!: number | null;
  @Column(t.DateTime, { default: F.now() }) at!: Date;
  @Column(t.UInt32, { materialized: (i: Columns<Item>) => i.id.plus(1) }) readonly next!: number;
  @Column(t.String, { alias: (i: Columns<Item>) => F.upper(i.owner) }) readonly shout!: string;
  @Column(t.String, { readonly: true, default: 'server' }) readonly origin!: string;
  @Column(t.String, { select: false }) secret!: string;
}

@Table('latest')
@Engine('ReplacingMergeTree', { orderBy: ['key'] })
class Latest {
  @Column(t.UInt8) key!: number;
  @Column(t.UInt32) position!: number;
  @Column(t.Int32, { default: sql`-1` }) a!: number;
  @Column(t.Int32, { default: sql`-2` }) b!: number;
}

@Table('notes')
@Engine('Memory')
class Note {
  @Column(t.String) text!: string;
  @Column(t.UInt8, { required: true }) length!: number;
  words?: string[];

  @BeforeInsert()
  measure() {
    this.length = this.text.length;
  }

  @AfterLoad()
  split() {
    this.words = this.text.split(' ');
  }
}

describe.each(engines)('column options on $name', (engine) => {
  const db = useDatabase(engine, { entities: [Item, Latest, Note] });
  const items = db.getRepository(Item);
  const old = new Date('2001-01-01T00:00:00Z');

  it('fills omitted values row by row, among given ones', async () => {
    serial = 0;
    await items.insert([
      { id: 1 },
      { id: 2, owner: '', serial: 0, tags: [], rank: null, at: old, secret: 's' },
      { id: 3, rank: 7 },
    ]);
    const rows = await items.find({ order: { id: 'ASC' } });
    expect(rows.map(({ at, ...rest }) => rest)).toEqual([
      { id: 1, owner: 'anonymous', serial: 1, tags: ['new'], rank: 10, next: 2, shout: 'ANONYMOUS', origin: 'server' },
      { id: 2, owner: '', serial: 0, tags: [], rank: null, next: 3, shout: '', origin: 'server' },
      { id: 3, owner: 'anonymous', serial: 2, tags: ['new'], rank: 7, next: 4, shout: 'ANONYMOUS', origin: 'server' },
    ]);
    expect(rows.map(({ at }) => at > old)).toEqual([true, false, true]);
  });

  it('leaves to the server what the server computes', () => {
    const [first, second] = items.create([{ id: 1 }, { id: 2 }]);
    expect([first.rank, first.at, first.next, first.owner, first.secret]).toEqual([
      undefined,
      undefined,
      undefined,
      'anonymous',
      '',
    ]);
    expect(first.tags).not.toBe(second.tags);
  });

  it('reads a column with select: false only by name, and does not let a copy lose it', async () => {
    expect(await items.find({ select: ['secret'], where: { id: 2 } })).toEqual([{ secret: 's' }]);
    await expect(items.insert(await items.findBy({ id: 2 }))).rejects.toThrow(/Item\.secret.*loaded without it/);
  });

  it('never sends computed and readonly columns', async () => {
    await items.insert({ id: 4, next: 99, shout: 'x', origin: 'client' });
    expect(await items.findOneBy({ id: 4 })).toMatchObject({ next: 5, shout: 'ANONYMOUS', origin: 'server' });
  });

  it('refuses a row without a required value, and stores nothing of its array', async () => {
    await expect(items.insert([{ id: 5 }, {}])).rejects.toThrow('Item.id (row 1): a value is required.');
    expect(await items.existsBy({ id: 5 })).toBe(false);
  });

  it('keeps the order of rows with one key, whatever they omit', async () => {
    const latest = db.getRepository(Latest);
    const maybe = fc.option(fc.nat(9), { nil: undefined, freq: 2 });
    const rows = fc
      .sample(fc.record({ key: fc.nat(5), a: maybe, b: maybe }), 40)
      .map((row, position) => ({ ...row, position }));
    await latest.insert(rows);
    const expected = new Map(rows.map((row) => [row.key, { ...row, a: row.a ?? -1, b: row.b ?? -2 }]));
    expect(await latest.find({ final: true, order: { key: 'ASC' } })).toEqual(
      [...expected.values()].sort((x, y) => x.key - y.key),
    );
  });

  it('runs hooks, on plain objects too, and validates what they set', async () => {
    const notes = db.getRepository(Note);
    const given = { text: 'a b' };
    await notes.insert(given);
    expect(given).toEqual({ text: 'a b' });
    const loaded = await notes.find();
    expect(loaded).toEqual([{ text: 'a b', length: 3, words: ['a', 'b'] }]);
    expect(await notes.insert(loaded)).toEqual({ rows: 1 });
    await expect(notes.insert({ text: 'x'.repeat(300) })).rejects.toThrow(
      /Note\.length \(row 0\): 300 is out of range/,
    );
  });

  it("refuses an unknown property and another entity's instance", async () => {
    await expect(items.insert([{ id: 6 }, { id: 7, Owner: 'x' } as never])).rejects.toThrow(
      'Item.Owner (row 1): there is no such column. Did you mean owner?',
    );
    await expect(items.insert(new Note() as never)).rejects.toThrow(/the row is a Note/);
  });
});

@Table('files')
@Engine('MergeTree', { orderBy: ['size'] })
@Check('not_empty', (f) => f.size.gt(0))
class File {
  @Column(t.String, { ephemeral: true }) body!: string;
  @Column(t.UInt32, { defaultFrom: (f: Columns<File>) => F.length(f.body), codec: 'Delta, ZSTD(3)' }) size!: number;
  @Column(t.Date) day!: string;
  @Column(t.String, { ttl: (f: Columns<File>) => f.day.plus(1), comment: "the owner's name" }) owner!: string;
}

describe.each(modernEngines)('column options on $name', (engine) => {
  const db = useDatabase(engine, { entities: [File] });
  const files = db.getRepository(File);

  it('sends an ephemeral column without storing it, and expires a value', async () => {
    await files.insert({ body: 'abc', day: '2001-01-01', owner: 'Ada' });
    await files.optimize({ final: true });
    expect(await files.find()).toEqual([{ size: 3, day: '2001-01-01', owner: '' }]);
  });

  it('declares codecs and comments', async () => {
    const columns = await db.query(
      "SELECT compression_codec AS codec, comment FROM system.columns WHERE database = currentDatabase() AND name IN ('size', 'owner')",
    );
    expect(columns).toEqual([
      { codec: 'CODEC(Delta(4), ZSTD(3))', comment: '' },
      { codec: '', comment: "the owner's name" },
    ]);
  });

  it('has the server enforce a check', async () => {
    await expect(files.insert({ body: '' })).rejects.toThrow(/not_empty/);
  });
});

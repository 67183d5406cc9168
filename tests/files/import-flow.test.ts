import { PassThrough, Readable } from 'node:stream';
import { BeforeInsert, Column, Engine, Table, t, type ReadProgress } from '../../src';
import { useDatabase } from '../support/database';
import { embedded, engines } from '../support/engines';
import { fileOf, streamOf, tableOf, Trip } from './support';

let hookRuns = 0;

@Table('notes')
@Engine('MergeTree', { orderBy: ['id'] })
class Note {
  @Column(t.UInt32) id!: number;
  @Column(t.String) text!: string;
  @Column(t.UInt8) stars: number = 3;
  @Column(t.UInt32, { materialized: (note) => note.id.plus(1) }) next!: number;

  @BeforeInsert() shout(): void {
    hookRuns++;
    if (this.text === 'spam') throw new Error('No spam.');
    this.text = this.text.toUpperCase();
  }
}

@Table('tenant_notes')
@Engine('MergeTree', { orderBy: ['tenant', 'id'] })
class TenantNote {
  @Column(t.UInt32, { scope: 'tenant' }) tenant!: number;
  @Column(t.UInt32) id!: number;
}

const lines = (count: number, line: (id: number) => string): string =>
  Array.from({ length: count }, (_, id) => `${line(id)}\n`).join('');

describe.each(engines)('an import on $name', (engine) => {
  const db = useDatabase(engine, { entities: [Trip, Note, TenantNote] });
  const [trips, notes] = [db.getRepository(Trip), db.getRepository(Note)];
  const spoiled = `id,fare\n${lines(25, (id) => `${id},1`)}25,x\n`;
  beforeEach(() => Promise.all([trips.clear(), notes.clear()]));

  it('stores nothing of a path with a bad row', async () => {
    await expect(trips.import(fileOf('trips.csv', spoiled), { batchSize: 10 })).rejects.toMatchObject({
      line: 27,
      rowsWritten: 0,
    });
    expect(await trips.count()).toBe(0);
  });

  it('says how much of a stream with a bad row was stored', async () => {
    await expect(trips.import(streamOf(spoiled), { batchSize: 10 })).rejects.toMatchObject({
      line: 27,
      rowsWritten: 20,
    });
    expect(await trips.count()).toBe(20);
  });

  it('stores a file once under one token, however it arrives', async () => {
    const options = { batchSize: 10, deduplicationToken: 'march', onBadRow: () => undefined };
    expect(await trips.import(fileOf('trips.csv', spoiled), options)).toEqual({ rows: 25, skipped: 1 });
    await trips.import(streamOf(spoiled, 7), options);
    expect(await trips.count()).toBe(25);
  });

  it('runs hooks once and applies initializers, in a file too large to hold', async () => {
    const path = fileOf(
      'notes.csv',
      `id,text,stars,next\n${lines(2000, (id) => `${id},${String(id).padEnd(10_000, 'x')},,0`)}`,
    );
    const [read, stored]: [ReadProgress[], number[]] = [[], []];
    hookRuns = 0;
    await notes.import(path, {
      batchSize: 500,
      onRead: (progress) => read.push(progress),
      onProgress: ({ rows }) => stored.push(rows),
    });
    expect(hookRuns).toBe(2000);
    expect([read.at(-1), stored]).toEqual([{ rows: 2000, fraction: 1 }, [500, 1000, 1500, 2000]]);
    const sql =
      "SELECT countIf(text = rightPad(toString(id), 10000, 'X') AND stars = 3 AND next = id + 1) AS n FROM notes";
    expect(await db.query(sql)).toEqual([{ n: 2000n }]);
  });

  it('names the line of a row that a hook refuses', async () => {
    await expect(notes.import(streamOf('id,text\n1,a\n2,spam\n'))).rejects.toThrow('Note (line 3): No spam.');
  });

  it('fills and checks the tenant', async () => {
    const rows = db.getRepository(TenantNote);
    const run = (text: string) =>
      db.withScope({ tenant: 7 }, () => rows.import(streamOf(text), { onBadRow: () => undefined }));
    await run('id\n1\n');
    await run('tenant,id\n,2\n7,3\n');
    await expect(run('tenant,id\n8,4\n')).rejects.toMatchObject({ name: 'ScopeError' });
    await expect(rows.import(streamOf('tenant,id\n8,4\n'))).rejects.toMatchObject({ name: 'ScopeError' });
    expect(await db.query('SELECT tenant, count() AS n FROM tenant_notes GROUP BY 1')).toEqual([{ tenant: 7, n: 3n }]);
  });
});

describe('the source of an import', () => {
  const db = useDatabase(embedded, { entities: [Trip] });
  const trips = db.getRepository(Trip);

  it('is searched whole for the order of its dates if it is a path, and only so far if it is a stream', async () => {
    const rows = await tableOf(db, { day: t.Date });
    const text = `day\n${'03/04/2024\n'.repeat(120_000)}25/04/2024\n`;
    await expect(rows.import(streamOf(text))).rejects.toThrow(/line 2.*dateOrder/);
    await rows.import(fileOf('days.csv', text));
    expect(await rows.countBy({ day: '2024-04-03' })).toBe(120_000);
  });

  it.each([
    ['a quote', 'id,rider\n1,"open\n', '2,more\n'],
    ['a line', 'id,rider\n1,', 'x'],
    ['a JSON string', '[\n{"rider":"', 'x'],
  ])('is given up when %s never ends', async (_, start, filler) => {
    const chunk = Buffer.alloc(1 << 20, filler);
    let megabytes = 0;
    const endless = Readable.from(
      (function* () {
        for (yield start; ; megabytes++) yield chunk;
      })(),
      { objectMode: false },
    );
    await expect(trips.import(endless)).rejects.toThrow(/line 2.*longer than the limit of \d+ characters/);
    expect(megabytes).toBeLessThan(40);
  });

  it('is released after a bad row', async () => {
    const stream = new PassThrough();
    stream.write(`id\nx\n${'1\n'.repeat(100_000)}`);
    await expect(trips.import(stream)).rejects.toThrow(/line 2/);
    expect(stream.destroyed).toBe(true);
  });

  it('is not waited for after an abort', async () => {
    const failure = trips.import(new PassThrough(), { timeoutMs: 20 });
    await expect(failure).rejects.toMatchObject({ name: 'InsertError', cause: { name: 'TimeoutError' } });
  });

  it('fails the import when it fails', async () => {
    async function* broken() {
      yield 'id\n1\n';
      throw new Error('The upload broke.');
    }
    await expect(trips.import(broken())).rejects.toMatchObject({
      name: 'InsertError',
      rowsWritten: 0,
      cause: { message: 'The upload broke.' },
    });
  });

  it.each<[unknown, object, RegExp]>([
    ['no-such-file.csv', {}, /no-such-file\.csv does not exist/],
    [__dirname, {}, /is a folder/],
    ['id\n1\n', {}, /text as a Buffer/],
    [[{ id: 1 }], {}, /a path or a stream of bytes/],
    [Readable.from([{ id: 1 }]), {}, /Pass rows to insert/],
    [Buffer.from('id\n1'), { format: 'xml' }, /format is one of csv/],
    [Buffer.from('id\n1'), { format: 'parquet' }, /not parquet/],
    [Buffer.from('id\n1'), { dateorder: 'DMY' }, /"dateorder" is not one of.*dateOrder/],
    [Buffer.from('id\n1'), { encoding: 'ansi' }, /"ansi" is not an encoding/],
    [Buffer.from('id\n1'), { columns: { id: 'ridre' } }, /Did you mean rider\?/],
  ])('is refused when it or an option is wrong (%#)', async (source, options, message) => {
    await expect(trips.import(source as string, options)).rejects.toThrow(message);
  });
});

import { t } from '../../../src';
import { BOX, BOXES, follower } from '../support/follower';
import { Scene } from '../support/scene';
import { describeWithStorages } from '../support/servers';

describeWithStorages('the pages of a backfill from a PostgresSource', () => {
  const scene = new Scene();

  it.each([
    ['plain', "'é😀'"],
    ['the separator', "'a' || chr(31) || 'b'"],
    ['the mark of a null', 'chr(30)'],
    ['very long', "repeat('x', 70000)"],
  ])('keep nulls, empty text and padding beside a value that is %s', async (_, value) => {
    await scene.sql(`CREATE TABLE boxes (id int PRIMARY KEY, label text, code char(3), weight int);
      INSERT INTO boxes VALUES (1, '', NULL, 1), (2, ${value}, 'a', NULL), (3, NULL, '', 3), (4, chr(30) || 'x', 'abc', NULL)`);
    const text = t.Nullable(t.String);
    const columns = { id: t.Int32, label: text, code: text, weight: t.Nullable(t.Int32) };
    const sync = await scene.sync([follower(columns, { batchSize: 1000 })]);

    expect(await sync.backfill()).toEqual({ rows: 4, written: 4, deadLetters: 0 });
    const { rows } = await scene.pool().query('SELECT * FROM boxes ORDER BY id');
    expect(await scene.db.query('SELECT id, label, code, weight FROM copy ORDER BY id')).toEqual(rows);
  });

  it('set aside the rows that a column refuses, and copy their neighbours', async () => {
    await scene.sql(`${BOXES}; INSERT INTO boxes VALUES (1, 1), (2, NULL), (3, 3), (4, 300), (5, 5)`);
    const sync = await scene.sync([follower({ ...BOX, weight: t.UInt8 }, { batchSize: 3 })]);

    expect(await sync.backfill()).toEqual({ rows: 5, written: 3, deadLetters: 2 });
    expect(await scene.copied()).toEqual(['1 1', '3 3', '5 5']);
  });

  it('keep the day of a timestamp through leap years and centuries', async () => {
    await scene.sql(`CREATE TABLE boxes (id int PRIMARY KEY, at timestamptz);
      INSERT INTO boxes SELECT n, '1900-01-01 12:00Z'::timestamptz + n * interval '24 hours' FROM generate_series(0, 146000, 13) n`);
    const sync = await scene.sync([follower({ id: t.Int32, at: t.DateTime64(3, 'UTC') })]);

    await sync.backfill();
    const expected = "toDateTime64('1900-01-01 12:00:00', 3, 'UTC') + toIntervalHour(24 * id)";
    expect(await scene.values(`SELECT count(), countIf(at != ${expected}) FROM copy`)).toEqual(['11231 0']);
  });
});

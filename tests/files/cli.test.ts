import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { useDatabase } from '../support/database';
import { server } from '../support/engines';
import { BUILD_TIMEOUT_MS, builtPackage, linkedProject } from '../support/package';
import { run } from '../support/run';
import { describeWhen } from '../support/servers';

describeWhen(server !== undefined)('files in the CLI', () => {
  const db = useDatabase(server!);
  let [bin, cwd] = ['', ''];
  const colonnade = (...args: string[]) => run(process.execPath, [bin, ...args], { cwd });

  beforeAll(async () => {
    await db.command('CREATE TABLE trips (day Date, fare Decimal(9, 3)) ENGINE = MergeTree ORDER BY day');
    bin = join(await builtPackage(), 'dist/cli/main.js');
    cwd = await linkedProject({
      'trips.csv': 'Day;Price\n03/04/2024;1,234\n04/04/2024;free\n',
      'kept.csv': 'as it was',
      'data-source.js': `const { Column, DataSource, Table, t } = require('colonnade-orm');
        class Trip {}
        Column(t.Date)(Trip.prototype, 'day');
        Column(t.Decimal(9, 3))(Trip.prototype, 'fare');
        Table('trips')(Trip);
        exports.db = new DataSource({ url: '${server!.url}', database: '${db.database}', entities: [Trip] });`,
    });
  }, BUILD_TIMEOUT_MS);

  it('names the flag that an ambiguous file needs, and imports it with that', async () => {
    const args = ['import', 'Trip', 'trips.csv', '--column', 'Price=fare', '--decimal', ',', '--skip-bad-rows'];
    expect(await colonnade(...args)).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/line 2.*--date-order.*Nothing was stored/s),
    });
    expect(await colonnade(...args, '--date-order', 'DMY')).toMatchObject({
      status: 0,
      stdout: 'Imported 1 row into trips, and skipped 1.\n',
      stderr: expect.stringMatching(/Skipped Trip\.fare \(line 3\).*"free"/),
    });
    expect(await colonnade('query', 'SELECT * FROM trips', '--format', 'tsv')).toMatchObject({
      status: 0,
      stdout: 'day\tfare\n2024-04-03\t1.234\n',
    });
  });

  it('writes files that it imports again', async () => {
    const select = "SELECT toDate('2030-01-01') AS day, 5 AS fare";
    await Promise.all(['a.parquet', 'a.csv.gz'].map((out) => colonnade('query', select, '--out', out)));
    expect(String(gunzipSync(readFileSync(join(cwd, 'a.csv.gz'))))).toBe('day,fare\n2030-01-01,5\n');
    expect(JSON.parse((await colonnade('import', 'trips', 'a.parquet', '--json')).stdout)).toEqual({
      rows: 1,
      skipped: 0,
    });
  });

  it('leaves the target as it was when the query fails midway', async () => {
    const before = readdirSync(cwd);
    const select = "SELECT number, throwIf(number = 400000, 'spoiled') FROM numbers(500000)";
    expect(await colonnade('query', select, '--out', 'kept.csv')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('spoiled'),
    });
    expect([readdirSync(cwd), readFileSync(join(cwd, 'kept.csv'), 'utf8')]).toEqual([before, 'as it was']);
  });
});

import { withDatabase } from '../../support/database';
import { Event, storedIds } from '../../support/events';
import { temporaryFolder } from '../../support/folders';
import { BUILD_TIMEOUT_MS, linkedProject } from '../../support/package';
import { outputOf, run } from '../../support/run';
import { useCurrentServer } from '../../support/servers';

const PROGRAM = `
const { Column, DataSource, Engine, Table } = require('colonnade-orm');
class Event {}
Column('UInt32')(Event.prototype, 'id');
Engine('MergeTree', { orderBy: ['id'] })(Event);
const [url, database, ending] = process.argv.slice(2);
Table(ending === 'fails' ? 'missing' : 'events')(Event);
new DataSource({ url, database }).initialize().then(async (db) => {
  if (ending === 'creates') await db.createTable(Event);
  if (ending === 'counts') return console.log(await db.getRepository(Event).count());
  const writer = db.getRepository(Event).createWriter({ flushIntervalMs: 3_600_000 });
  if (ending !== 'idle') await writer.write({ id: 7 });
  if (ending === 'exits') process.exit(0);
});
`;

describe('a process with a writer', () => {
  const clickhouse = useCurrentServer();
  let cwd: string;
  beforeAll(async () => void (cwd = await linkedProject({ 'main.js': PROGRAM })), BUILD_TIMEOUT_MS);
  const loss = expect.stringContaining('Event writer holds 1 row(s) not known to be stored');

  it.each([
    ['ends when the writer is idle', 'idle', 0, '', []],
    ['stores pending rows before it ends', 'pending', 0, '', [7]],
    ['fails aloud when it exits over pending rows', 'exits', 1, loss, []],
    ['fails aloud when nobody has heard of a failed batch', 'fails', 1, loss, []],
  ])('%s', (_, ending, status, stderr, stored) =>
    withDatabase(
      { name: 'server', url: clickhouse().url, modern: true },
      { database: ending, entities: [Event] },
      async (db) => {
        const result = await run(process.execPath, ['main.js', clickhouse().url, ending, ending], { cwd });
        expect(result).toMatchObject({ status, stdout: '', stderr });
        expect(await storedIds(db)).toEqual(stored);
      },
    ),
  );

  it('stores pending rows in the embedded engine before it ends', async () => {
    const url = `embedded:${temporaryFolder()}`;
    const node = (ending: string): Promise<string> =>
      outputOf(process.execPath, ['main.js', url, 'kept', ending], { cwd });
    await node('creates');
    expect(await node('counts')).toBe('1\n');
  });
});

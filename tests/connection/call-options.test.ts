import { DataSource, F, In, sql, type QuerySummary } from '../../src';
import { useDatabase } from '../support/database';
import { embedded, engines } from '../support/engines';
import { Event, events, idsOf, storedIds } from '../support/events';
import { CHPROXY } from '../support/fault-proxy';
import { describeWithServer } from '../support/servers';
import { recordingLogger, useProxiedServer } from '../support/transports';

async function summariesOf(
  work: (onSummary: (summary: QuerySummary) => void) => Promise<unknown>,
): Promise<QuerySummary[]> {
  const summaries: QuerySummary[] = [];
  await work((summary) => summaries.push(summary));
  return summaries;
}

describe.each(engines)('on $name', (engine) => {
  const { logger, records } = recordingLogger();
  const db = useDatabase(engine, { entities: [Event], logger });

  it('describe gives the columns of a query without running it', async () => {
    const text =
      "SELECT throwIf(number < 5) AS boom, CAST((1, 'a'), 'Tuple(x UInt8, y String)') AS pair FROM numbers({n:UInt8}); -- end";
    expect(await db.describe(text, { params: { n: 3 } })).toEqual([
      { name: 'boom', type: 'UInt8' },
      { name: 'pair', type: 'Tuple(x UInt8, y String)' },
    ]);
    const query = db
      .from(Event)
      .where({ id: In(idsOf(events(3000))) })
      .select((e) => ({ label: e.name, total: F.count() }));
    expect(await db.describe(query)).toEqual([
      { name: 'label', type: 'String' },
      { name: 'total', type: 'UInt64' },
    ]);
    await expect(db.describe(sql`TRUNCATE TABLE ${Event}`)).rejects.toThrow(/one SELECT, not TRUNCATE/);
  });

  it('onSummary is called once for a call, and not for one that fails', async () => {
    const repository = db.getRepository(Event);
    const ids = await summariesOf(async (onSummary) => {
      await repository.insert(events(3), { batchSize: 1, queryId: 'insert', onSummary });
      await repository.find({ queryId: 'find', onSummary });
      await repository.update({ id: 1 }, { name: 'x' }, { queryId: 'update', onSummary });
      await repository.insertFrom(db.from(Event), { queryId: 'copy', onSummary });
      await db.command('TRUNCATE TABLE events', { queryId: 'command', onSummary });
      await expect(db.query('SELECT throwIf(1)', { onSummary })).rejects.toThrow();
    });
    expect(ids.map(({ queryId }) => queryId)).toEqual(['insert', 'find', 'update', 'copy', 'command']);
  });

  it('an onSummary that throws is logged, and does not make a stored insert look failed', async () => {
    const onSummary = (): void => {
      throw new Error('Broken.');
    };
    expect(await db.getRepository(Event).insert(events(1), { onSummary })).toEqual({ rows: 1 });
    expect(records.map(({ msg }) => msg)).toContain('onSummary threw');
  });

  it.each([{ role: '' }, { role: [] }, { quotaKey: 'a\nb' }, { onSummary: true }])('%j is refused', async (options) => {
    await expect(db.query('SELECT 1', options as object)).rejects.toThrow(Object.keys(options)[0]);
  });
});

describe('the embedded engine', () => {
  const db = useDatabase(embedded);

  it('gives no figures but its time, and refuses a role', async () => {
    const [summary] = await summariesOf((onSummary) => db.query('SELECT sum(number) FROM numbers(9)', { onSummary }));
    expect(summary).toEqual({ queryId: expect.any(String), elapsedMs: expect.any(Number) });
    await expect(db.query('SELECT 1', { role: 'analyst' })).rejects.toThrow(/no roles/);
  });
});

describeWithServer('on a server with roles and quotas', () => {
  const { server, proxy, withDb } = useProxiedServer({
    roles: { viewer: ['SELECT ON shop.*'], loader: ['INSERT ON shop.*'] },
    quotas: '<by_key><keyed/><interval><duration>3600</duration><query_selects>20</query_selects></interval></by_key>',
    users: { staff: { roles: ['viewer', 'loader'] }, metered: { quota: 'by_key' } },
  });
  const as = (username: string): Promise<DataSource> =>
    new DataSource({ url: proxy().url, username, database: 'shop' }).initialize();

  it('onSummary gives whole figures, or none', () =>
    withDb({ entities: [Event] }, async (db) => {
      const many = 'SELECT number FROM numbers(300000)';
      const [insert, read, nothing, stream] = await summariesOf(async (onSummary) => {
        await db.getRepository(Event).insert(events(5), { batchSize: 2, onSummary });
        await db.query(many, { onSummary });
        await db.query(`${many} WHERE sipHash64(number) = 1`, { onSummary });
        for await (const _ of db.stream(many, { onSummary }));
      });
      expect(insert.writtenRows).toBe(5);
      const whole = { readRows: 300_000, readBytes: 2_400_000, writtenRows: 0, elapsedMs: expect.any(Number) };
      expect([read, nothing]).toMatchObject([whole, whole]);
      expect(stream).toEqual({ queryId: expect.any(String) });
    }));

  it('a role narrows what one call may do', () =>
    withDb({ database: 'shop', entities: [Event] }, async (admin) => {
      await using db = await as('staff');
      const repository = db.getRepository(Event);
      await expect(repository.insert(events(1), { role: 'viewer' })).rejects.toMatchObject({ code: 497 });
      await repository.insert(events(1), { role: 'loader' });
      await expect(repository.count({ role: 'loader' })).rejects.toMatchObject({ code: 497 });
      expect([await repository.count({ role: ['loader', 'viewer'] }), await storedIds(admin)]).toEqual([1, [0]]);

      proxy().gateway = { passes: CHPROXY };
      await using behind = await as('staff');
      await expect(behind.getRepository(Event).count({ role: 'loader' })).rejects.toThrow(
        /role can travel nowhere else/,
      );
    }));

  it.each([undefined, CHPROXY])('a quota counts each key by itself (gateway: %s)', (passes) =>
    withDb({ database: 'shop' }, async () => {
      proxy().gateway = { passes };
      await using db = await as('metered');
      const ask = (key: string) =>
        db.query('SELECT sum(number) FROM numbers(2)', { quotaKey: `${key} ${Boolean(passes)}` });
      for (let count = 0; count < 20; count++) await ask('büsy');
      await expect(ask('büsy')).rejects.toMatchObject({ codeName: 'QUOTA_EXCEEDED' });
      expect(await ask('idle')).toHaveLength(1);
    }),
  );

  it('an access token is asked for each request, and again when it has expired on its way', async () => {
    const tokens = ['first'];
    let valid = 'first';
    proxy().gateway = { login: `app:${server().password}` };
    proxy().rule = ({ message }) =>
      message.headers.authorization === `Bearer ${valid}` ? undefined : { status: 401, body: '' };
    const accessToken = (): Promise<string> => Promise.resolve(tokens.length > 1 ? tokens.shift()! : tokens[0]);
    await using db = await new DataSource({ url: new URL(proxy().url).origin, accessToken }).initialize();
    tokens.push((valid = 'second'));
    expect(await db.query('SELECT 1 AS one')).toEqual([{ one: 1 }]);
    valid = 'third';
    await expect(db.query('SELECT 1')).rejects.toThrow(/401/);
    tokens[0] = 'two\nlines';
    await expect(db.query('SELECT 1')).rejects.toThrow(
      /^accessToken must give the token as text, without spaces or line breaks.$/,
    );
  });
});

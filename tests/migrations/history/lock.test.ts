import type { MigrationEvent } from '../../../src';
import { engines } from '../../support/engines';
import { until } from '../../support/transports';
import { createTable, failureOf, quickest, script, useProjects, type Project } from '../project';

const COUNTING = { '0001_log.sql': `${createTable('log')} INSERT INTO log VALUES (1)` };

/** Starts a run that stays inside its first step until `finish` is called. */
async function hold(project: Project, leaseMs?: number): Promise<{ finish(): Promise<string[]> }> {
  let finish!: () => void;
  const entered = new Promise<void>((enter) => {
    const gate = (): Promise<void> => new Promise((resolve) => ((finish = resolve), enter()));
    Object.assign(globalThis, { gate });
  });
  project.write({ '0001_slow.ts': script(`up: [op.run(() => globalThis.gate()), op.sql('${createTable('a')}')]`) });
  const run = (await project.open({ migrationsLock: { leaseMs } })).runMigrations();
  await Promise.race([entered, run]);
  return { finish: () => (finish(), run) };
}

describe.each(engines)('the lock on $name', (engine) => {
  const start = useProjects(engine);

  it('lets one of many instances migrate, while the others wait for it', async () => {
    const project = await start(COUNTING);
    const instances = await Promise.all(Array.from({ length: 6 }, () => project.open()));
    const outcomes = await Promise.all(
      instances.map(async (db) => ({ applied: await db.runMigrations(), rows: await db.query('SELECT id FROM log') })),
    );
    expect(outcomes.flatMap(({ applied }) => applied)).toEqual(['0001_log']);
    expect(outcomes.map(({ rows }) => rows)).toEqual(instances.map(() => [{ id: 1 }]));
  });
});

describe('the lock', () => {
  const start = useProjects(quickest);

  it('names its holder to those who wait, and lets them give up', async () => {
    const project = await start();
    const holder = await hold(project);
    const hurried = await project.open({ migrationsLock: { waitMs: 0 } });
    expect((await failureOf(hurried.runMigrations())).message).toContain(`(process ${process.pid}) is still migrating`);

    const stop = new AbortController();
    const onProgress = (event: MigrationEvent): void => void (event.type === 'waiting' && stop.abort());
    await expect(project.db.runMigrations({ signal: stop.signal, onProgress })).rejects.toMatchObject({
      name: 'AbortError',
    });
    expect(await holder.finish()).toEqual(['0001_slow']);
  });

  it('is renewed while a step runs', async () => {
    const project = await start();
    const holder = await hold(project, 1000);
    const leases = 'SELECT uniqExact(expires) FROM colonnade_migrations_lock WHERE NOT released';
    await until(async () => Number((await project.values(leases))[0]) > 1);
    expect(await holder.finish()).toEqual(['0001_slow']);
  });

  it("is renewed while the step's own requests fill every connection", async () => {
    const fill = '(db) => Promise.all([1, 2, 3].map((n) => db.command(`INSERT INTO log SELECT ${n} + sleep(2.5)`)))';
    const project = await start(
      { '1_fill.ts': script(`up: [op.run(${fill})]`) },
      { migrationsLock: { leaseMs: 1000 } },
    );
    await project.db.command(createTable('log'));
    const first = (await project.open({ client: { max_open_connections: 2 } })).runMigrations();
    const running =
      "SELECT count() FROM system.processes WHERE current_database = currentDatabase() AND query LIKE 'INSERT INTO log%'";
    await until(async () => Number((await project.values(running))[0]) > 0);
    expect(await Promise.all([first, project.db.runMigrations()])).toEqual([['1_fill'], []]);
    expect(await project.values('SELECT id FROM log ORDER BY id')).toEqual([1, 2, 3]);
  });

  it('stops a holder that was taken for dead before its next step', async () => {
    const project = await start();
    const holder = await hold(project, 1000);
    await project.db.command(
      "INSERT INTO colonnade_migrations_lock SELECT 1, claim, '', 1, now() FROM colonnade_migrations_lock",
    );
    // A process that is paused for its whole lease.
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1000);
    expect((await failureOf(holder.finish())).message).toContain('another has taken over');
    expect(await project.tables()).toEqual([]);
  });
});

import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { MoreThan, type EntityManager } from 'typeorm';
import { MikroOrmSource, TypeOrmSource, type Sync, type SyncSource } from '../../src/sync';
import { projectRoot } from '../support/folders';
import { server } from '../support/engines';
import { interfering, interferingSource, interferingTarget, type Interference } from './support/faults';
import { Rig, storageNames, type StorageName } from './support/rig';
import { describeWithStorages } from './support/servers';
import { account, Account } from './support/shop';

const STORAGE_STEPS = ['getOperations', 'getState', 'acquireLease', 'checkpoint', 'finishRound', 'setLastSyncTime'];
const STEPS = [...STORAGE_STEPS, 'read', 'insert'];
const CITIES = ['Oslo', 'Rome', 'Riga', 'Bern'];
const IDS = 40;

/** The seeded generator of the property tests, as a function from a bound to a number below it. */
function seededRandom(): (below: number) => number {
  const numbers = fc.sample(fc.noBias(fc.nat()), 20_000);
  let next = 0;
  return (below) => numbers[next++ % numbers.length] % below;
}

/** Fails each step of a round in turn: once before it has had its effect, and once after. */
class Saboteur {
  /** A round makes two checkpoints and four inserts. `skip` reaches the later ones. */
  private readonly plan = STEPS.flatMap((step) =>
    Array.from({ length: { checkpoint: 2, insert: 3 }[step] ?? 1 }, (_, skip) => [
      { step, skip, after: false },
      { step, skip, after: true },
    ]).flat(),
  );

  get isDone(): boolean {
    return this.plan.length === 0;
  }

  readonly interfere: Interference = async (step, call) => {
    const fault = this.plan[0];
    if (fault?.step !== step || fault.skip-- > 0) return call();
    this.plan.shift();
    if (fault.after) await call();
    throw new Error('sabotage');
  };
}

jest.setTimeout(240_000);

describeWithStorages('under random writes, two workers, a failure at each step and a SIGKILL,', () => {
  const rig = new Rig(server);

  async function write(manager: EntityManager, random: (below: number) => number): Promise<unknown> {
    const id = 1 + random(IDS);
    const values = { city: CITIES[random(CITIES.length)], balance: random(1000), tier: random(3) };
    const writes = [
      () => manager.upsert(Account, account(`a${id}`, { id, ...values }), ['name']),
      () => manager.insert(Account, account(randomUUID(), values)),
      () => manager.update(Account, id, { balance: values.balance }),
      () => manager.update(Account, id, { city: values.city }),
      () => manager.update(Account, id, { tier: values.tier }),
      () => manager.increment(Account, { city: values.city, balance: MoreThan(500) }, 'balance', 1),
      () => manager.delete(Account, id),
      () => manager.delete(Account, { ...values, balance: MoreThan(800) }),
    ];
    return writes[random(writes.length)]();
  }

  async function transact(random: (below: number) => number): Promise<void> {
    const rollBack = new Error('roll back');
    await rig.typeOrm
      .transaction(async (manager) => {
        for (let count = 1 + random(3); count > 0; count--) await write(manager, random);
        if (random(4) === 0) throw rollBack;
      })
      .catch((error) => expect(error).toBe(rollBack));
  }

  async function killWorkerHalfway(name: StorageName): Promise<void> {
    const [{ database }] = await rig.db.query<{ database: string }>('SELECT currentDatabase() AS database');
    const urls = [server!.url, database, rig.servers.postgresUrl, name === 'Redis' ? rig.servers.redisServer.url : ''];
    const worker = spawn(process.execPath, ['--import', 'tsx', join(__dirname, 'support/doomed-worker.ts'), ...urls], {
      env: { ...process.env, TSX_TSCONFIG_PATH: join(projectRoot, 'tests/tsconfig.json') },
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    const exited = once(worker, 'exit');
    await Promise.race([once(worker.stdout, 'data'), exited]);
    worker.kill('SIGKILL');
    expect(await exited).toEqual([null, 'SIGKILL']);
  }

  it.each(storageNames)('every engine equals the source once the queue in %s is empty', async (name) => {
    const random = seededRandom();
    await rig.seed(IDS);
    const application = await rig.capturing({ storage: rig.storage(name) });
    await application.backfill();
    for (let count = 0; count < 30; count++) await transact(random);
    await killWorkerHalfway(name);

    const saboteur = new Saboteur();
    const worker = (source: SyncSource): Sync =>
      rig.sync({
        target: interferingTarget(rig.db, saboteur.interfere),
        source: interferingSource(source, saboteur.interfere),
        storage: interfering(rig.storage(name), saboteur.interfere),
        batchSize: 40,
        leaseMs: 600,
        recheckAfterMs: 100,
      });
    let isOver = false;
    const failures: string[] = [];
    const workers = [new TypeOrmSource(rig.typeOrm), new MikroOrmSource(rig.mikroOrm)].map(worker).map(async (sync) => {
      for (; !isOver; await sleep(15)) await sync.runOnce().catch((error: Error) => failures.push(error.message));
    });

    try {
      for (; !saboteur.isDone; await sleep(25)) await transact(random);
      for (let status; !status || status.pending + status.unconfirmed > 0; await sleep(50)) {
        [status] = await application.status();
      }
    } finally {
      isOver = true;
      await Promise.all(workers);
    }

    // On a busy machine a lease also runs out by itself.
    expect(new Set(failures.filter((message) => !message.includes('ran out')))).toEqual(new Set(['sabotage']));
    await rig.expectInStepForGood();
    const logged = (await rig.db.query<{ id: number }>('SELECT id FROM logged')).map(({ id }) => id);
    expect(logged).toEqual(expect.arrayContaining((await rig.sql('SELECT id FROM accounts')).map(({ id }) => id)));
    expect(new Set(logged).size).toBe(logged.length);
  });
});

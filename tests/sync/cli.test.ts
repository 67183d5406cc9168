import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { projectRoot } from '../support/folders';
import { server } from '../support/engines';
import { Replaced } from './support/mirrors';
import { Rig } from './support/rig';
import { describeWithStorages } from './support/servers';

jest.setTimeout(240_000);

describeWithStorages('the command line', () => {
  const rig = new Rig(server);
  const synced = () => rig.db.getRepository(Replaced).count({ final: true });

  function start(...args: string[]) {
    const file = join(__dirname, 'support/sync-file.ts');
    const child = spawn(process.execPath, ['--import', 'tsx', 'src/cli/main.ts', '-d', file, ...args], {
      cwd: projectRoot,
      env: {
        ...process.env,
        TSX_TSCONFIG_PATH: join(projectRoot, 'tests/tsconfig.json'),
        TARGET_URL: server!.url,
        TARGET_DATABASE: rig.db.database,
        SOURCE_URL: rig.servers.postgresUrl,
      },
      timeout: 100_000,
      killSignal: 'SIGKILL',
    });
    const ended = Promise.all([text(child.stdout), text(child.stderr), once(child, 'close')]);
    return { child, result: ended.then(([stdout, stderr, [status]]) => ({ status, stdout, stderr })) };
  }
  const colonnade = (...args: string[]) => start(...args).result;

  it('backfills, and then shows what waits and what could not be synced', async () => {
    await rig.seed(6);
    await rig.sql('UPDATE accounts SET tier = 300 WHERE id = 2');
    expect(await colonnade('sync:backfill', 'Account')).toEqual({
      status: 1,
      stdout: 'Read 6 rows and wrote 5.\n',
      stderr: expect.stringMatching(/Account: 4 rows read[^]*1 row could not be synced. See sync:dead-letters/),
    });

    await rig.seed(7);
    const [status, letters] = await Promise.all([colonnade('sync:status'), colonnade('sync:dead-letters')]);
    expect(status.stdout).toMatch(/Queue +Pending +Lag +Dead letters[^]*Account +7 +[\d.]+ m?s +1 /);
    expect(letters.stdout).toMatch(/^Account \["2"\]: Replaced.tier: 300 is out of range/);

    const { stdout } = await colonnade('sync:run', '--until-empty', '--json');
    expect([JSON.parse(stdout), await synced()]).toEqual([{ synced: 7, pending: 0 }, 12]);
  });

  it('verifies with a failing exit code, and repairs', async () => {
    await rig.seed(3);
    expect(await colonnade('sync:verify')).toEqual({
      status: 1,
      stdout: expect.stringMatching(/Replaced +Account +3 +3 +0 +0 +0 +0\n.*\["1"\] \["2"\] \["3"\]/),
      stderr: 'Found 3 differences. Add --repair to bring ClickHouse in step.\n',
    });
    expect(await colonnade('sync:verify', 'Replaced', '--repair')).toMatchObject({ status: 0 });
    expect(await synced()).toBe(3);
  });

  it('fails a check while a gap is open, adopts a queue and dismisses the gap', async () => {
    const sync = await rig.capturing({ entities: [Replaced] });
    await rig.sql(`ALTER TABLE accounts DISABLE TRIGGER USER; ${sync.getInstallSql().join(';')}`);
    expect(await colonnade('sync:adopt')).toMatchObject({ status: 0, stdout: 'Adopted Account.\n' });
    expect(await colonnade('sync:status', '--check')).toMatchObject({
      status: 1,
      stdout: expect.stringMatching(/Account may have missed changes/),
    });
    expect(await colonnade('sync:dismiss-gaps')).toMatchObject({ status: 0 });
    expect(await colonnade('sync:status', '--check')).toMatchObject({ status: 0 });
  });

  it('runs a worker until SIGTERM', async () => {
    await rig.sql(rig.sync().getInstallSql().join(';'));
    const { child, result } = start('sync:run');
    await rig.seed(9);
    while (child.exitCode === null && (await synced()) < 9) await sleep(50);
    child.kill('SIGTERM');
    expect(await result).toMatchObject({ status: 0 });
    expect(await rig.sync().status()).toMatchObject([{ pending: 0 }]);
  });
});

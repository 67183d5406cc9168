import { setTimeout as sleep } from 'node:timers/promises';
import { LeaseLostError } from '../../../src/sync/errors';
import { PostgresOutboxStorage } from '../../../src/sync/storages/outbox/storage';
import { RedisStorage } from '../../../src/sync/storages/redis-storage';
import type { Lease, SyncStorage } from '../../../src/sync/storages/storage';
import { describeWithStorages, useServers } from '../support/servers';

describeWithStorages('a SyncStorage', () => {
  const servers = useServers();

  describe.each([
    { name: 'Redis', create: (): SyncStorage => new RedisStorage(servers().redis) },
    { name: 'the PostgreSQL outbox', create: (): SyncStorage => new PostgresOutboxStorage(servers().pool) },
  ])('in $name', ({ create }) => {
    let storage: SyncStorage;
    let queue: string;
    let queues = 0;
    beforeEach(() => {
      storage = create();
      queue = `Queue's "${queues++}"`;
    });

    const lease = async (durationMs = 60_000): Promise<Lease> => (await storage.acquireLease(queue, durationMs))!;
    const waiting = async (): Promise<string[]> => (await storage.getOperations(queue, 100)).map(({ key }) => key);
    const letter = (key: string, reason = 'too large') => ({ key, reason, failedAt: new Date(1_700_000_000_123) });

    it('gives operations oldest first, and keeps them when they are taken', async () => {
      await storage.registerOperations(queue, 'insert', ['["1"]', '["2"]']);
      await storage.registerOperations(queue, 'delete', ['["1"]']);

      const operations = await storage.getOperations(queue, 10);
      expect(operations.map(({ kind, key }) => `${kind} ${key}`)).toEqual([
        'insert ["1"]',
        'insert ["2"]',
        'delete ["1"]',
      ]);
      expect(Math.abs(operations[0].registeredAt.getTime() - Date.now())).toBeLessThan(60_000);
      expect(await storage.getOperations(queue, 2)).toEqual(operations.slice(0, 2));
      expect(await storage.countOperations(queue)).toBe(3);
      expect(await storage.countOperations('other')).toBe(0);
    });

    it('keeps any key as it was given', async () => {
      const keys = ['a:b', 'NULL', '{x,"y"}', "\\ ' /", '😀\n', '\0', '\ud800', ''].map((key) => JSON.stringify([key]));
      await storage.registerOperations(queue, 'update', keys);
      expect(await waiting()).toEqual(keys);
    });

    it('removes operations by id, so a change to the same row during the round stays', async () => {
      await storage.registerOperations(queue, 'update', ['["1"]']);
      const held = await lease();
      const [taken] = await storage.getOperations(queue, 10);
      await storage.registerOperations(queue, 'update', ['["1"]']);
      await storage.finishRound(held, [taken.id]);

      expect(await waiting()).toEqual(['["1"]']);
      expect(await lease()).toBeDefined();
    });

    it('keeps the operations of a failed round, and frees the lease', async () => {
      await storage.registerOperations(queue, 'insert', ['["1"]']);
      await storage.failRound(await lease());
      expect(await waiting()).toEqual(['["1"]']);
      expect(await lease()).toBeDefined();
    });

    it('takes and finishes a batch of many thousands, and counts beyond the exact limit', async () => {
      const keys = Array.from({ length: 12_000 }, (_, id) => `["${id}"]`);
      await storage.registerOperations(queue, 'insert', keys);
      expect(await storage.countOperations(queue, 100)).toBe(12_000);

      const ids = (await storage.getOperations(queue, 11_999)).map(({ id }) => id);
      await storage.finishRound(await lease(), ids);
      expect(await waiting()).toEqual(['["11999"]']);
      expect(await storage.countOperations(queue, 100)).toBe(1);
    });

    it('gives the lease to one of many workers that ask at once', async () => {
      const leases = await Promise.all(Array.from({ length: 8 }, () => create().acquireLease(queue, 60_000)));
      expect(leases.filter(Boolean)).toHaveLength(1);
    });

    it('keeps a renewed lease past its first end', async () => {
      const held = await lease(500);
      await storage.renewLease(held, 60_000);
      await sleep(550);
      expect(await lease()).toBeUndefined();
    });

    it('fences out a worker whose lease ran out', async () => {
      await storage.registerOperations(queue, 'insert', ['["1"]']);
      const [{ id }] = await storage.getOperations(queue, 1);
      const stale = await lease(1);
      await sleep(10);
      const current = await lease();
      expect(current.token).toBeGreaterThan(stale.token);

      await expect(storage.renewLease(stale, 1000)).rejects.toThrow(LeaseLostError);
      await expect(storage.checkpoint(stale, { state: { note: 'stale' } })).rejects.toThrow(LeaseLostError);
      await expect(storage.finishRound(stale, [id])).rejects.toThrow(LeaseLostError);
      await storage.failRound(stale);

      expect(await storage.getState(queue, 'note')).toBeUndefined();
      expect(await waiting()).toEqual(['["1"]']);
      expect(await lease()).toBeUndefined();
    });

    it('saves, replaces and removes notes and dead letters', async () => {
      const held = await lease();
      await storage.checkpoint(held, { state: { a: '1', b: '2' }, deadLetters: [letter('["1"]'), letter('["2"]')] });
      await storage.checkpoint(held, {
        state: { a: null, b: '3' },
        settledKeys: ['["1"]', '["3"]'],
        deadLetters: [letter('["2"]', 'still too large')],
      });

      expect([await storage.getState(queue, 'a'), await storage.getState(queue, 'b')]).toEqual([undefined, '3']);
      expect(await storage.getDeadLetters(queue, 10)).toEqual([letter('["2"]', 'still too large')]);
      expect(await storage.countDeadLetters(queue)).toBe(1);
    });

    it('limits the dead letters that it gives', async () => {
      const deadLetters = Array.from({ length: 2500 }, (_, id) => letter(`["${id}"]`));
      await storage.checkpoint(await lease(), { deadLetters });
      expect(await storage.getDeadLetters(queue, 2100)).toHaveLength(2100);
    });

    it('remembers the last sync time', async () => {
      expect(await storage.getLastSyncTime(queue)).toBeUndefined();
      await storage.setLastSyncTime(queue, new Date(1_700_000_000_123));
      expect(await storage.getLastSyncTime(queue)).toEqual(new Date(1_700_000_000_123));
    });

    it('flushes one queue or all, and its tokens go on rising', async () => {
      const before = await lease();
      await storage.checkpoint(before, { state: { a: '1' }, deadLetters: [letter('["1"]')] });
      await storage.failRound(before);
      await storage.setLastSyncTime(queue, new Date());
      for (const name of [queue, 'kept']) await storage.registerOperations(name, 'insert', ['["1"]']);

      await storage.flush(queue);
      expect(await waiting()).toEqual([]);
      expect(await storage.getState(queue, 'a')).toBeUndefined();
      expect(await storage.countDeadLetters(queue)).toBe(0);
      expect(await storage.getLastSyncTime(queue)).toBeUndefined();
      expect(await storage.countOperations('kept')).toBe(1);

      await storage.flush();
      expect(await storage.countOperations('kept')).toBe(0);
      expect((await lease()).token).toBeGreaterThan(before.token);
    });
  });

  it('refuses an operation that a later version wrote', async () => {
    const { redis, pool } = servers();
    await redis.xadd('{colonnade}:operations:Future', '*', 'format', 2, 'kind', 'insert', 'key', '[]');
    await pool.query(
      `INSERT INTO pgcolonnade.colonnade_outbox (queue, kind, key, format) VALUES ('Future', 'insert', '[]', 2)`,
    );
    for (const storage of [new RedisStorage(redis), new PostgresOutboxStorage(pool)]) {
      await expect(storage.getOperations('Future', 1)).rejects.toThrow(/has format 2.*Upgrade/);
    }
  });

  describe('in the PostgreSQL outbox, through triggers,', () => {
    let tables = 0;
    async function captured(columns = 'id int PRIMARY KEY, note text', keyColumns = ['id'], suffix = '') {
      const { pool } = servers();
      const table = { queue: `It's $body$ \\ ${tables}`, table: `Odd "table" ${tables}`, keyColumns };
      const name = `"Odd ""table"" ${tables++}"`;
      await pool.query(`CREATE TABLE ${name} (${columns}) ${suffix}`);
      const storage = new PostgresOutboxStorage(pool);
      await storage.captureTables([table]);
      const seen = async (): Promise<string[]> =>
        (await storage.getOperations(table.queue, 100)).map(({ kind, key }) => `${kind} ${key}`);
      return { pool, storage, table, name, seen };
    }

    it('records raw SQL, a changed key and TRUNCATE, but nothing that is rolled back', async () => {
      const { pool, name, seen } = await captured();
      await pool.query(`INSERT INTO ${name} VALUES (1), (2); UPDATE ${name} SET note = 'x' WHERE id = 1`);
      await pool.query(`BEGIN; DELETE FROM ${name}; ROLLBACK`);
      await pool.query(`UPDATE ${name} SET id = 3 WHERE id = 2; DELETE FROM ${name} WHERE id = 1; TRUNCATE ${name}`);
      expect((await seen()).join(', ')).toBe(
        'insert ["1"], insert ["2"], update ["1"], delete ["2"], insert ["3"], delete ["1"], delete ["3"]',
      );
    });

    it('keeps a bulk statement in few rows, and gives out, counts and removes its keys one by one', async () => {
      const { pool, storage, table, name } = await captured('id bigint, note text, PRIMARY KEY (id, note)', [
        'id',
        'note',
      ]);
      const take = async (limit: number): Promise<string[]> => {
        const operations = await storage.getOperations(table.queue, limit);
        await storage.finishRound(
          (await storage.acquireLease(table.queue, 60_000))!,
          operations.map(({ id }) => id),
        );
        return operations.map(({ key }) => key);
      };
      const keys = (shift: bigint): string[] =>
        Array.from({ length: 2500 }, (_, n) =>
          JSON.stringify([String(9007199254740993n + BigInt(n) + shift), `"${n}\n`]),
        );

      await pool.query(
        `INSERT INTO ${name} SELECT 9007199254740993 + n, '"' || n || E'\\n' FROM generate_series(0, 2499) n`,
      );
      const stored = await pool.query('SELECT FROM pgcolonnade.colonnade_outbox WHERE queue = $1', [table.queue]);
      expect([stored.rows.length, await storage.countOperations(table.queue, 100)]).toEqual([3, 2500]);
      const first = await take(1200);
      expect(await storage.countOperations(table.queue)).toBe(1300);
      expect([...first, ...(await take(9000))].sort()).toEqual(keys(0n).sort());

      await pool.query(`UPDATE ${name} SET note = note`);
      expect((await take(9000)).sort()).toEqual(keys(0n).sort());
      await pool.query(`UPDATE ${name} SET id = id + 5000`);
      expect((await take(9000)).sort()).toEqual([...keys(0n), ...keys(5000n)].sort());
      await pool.query(`DELETE FROM ${name}`);
      expect((await take(9000)).sort()).toEqual(keys(5000n).sort());
    });

    it('records upserts, merges and cascades', async () => {
      await servers().pool.query('CREATE TABLE owners (id int PRIMARY KEY); INSERT INTO owners VALUES (1)');
      const { pool, name, seen } = await captured('id int PRIMARY KEY, owner int REFERENCES owners ON DELETE CASCADE');
      await pool.query(`INSERT INTO ${name} VALUES (1);
        INSERT INTO ${name} VALUES (1, 1), (2, NULL) ON CONFLICT (id) DO UPDATE SET owner = excluded.owner;
        MERGE INTO ${name} AS t USING (VALUES (2), (3)) AS s(id) ON t.id = s.id
          WHEN MATCHED THEN DELETE WHEN NOT MATCHED THEN INSERT VALUES (s.id);
        DELETE FROM owners`);
      expect((await seen()).sort().join(', ')).toBe(
        'delete ["1"], delete ["2"], insert ["1"], insert ["2"], insert ["3"], update ["1"]',
      );
    });

    it('records a session that has turned foreign keys off, as clearDatabase of MikroORM does', async () => {
      const { pool, name, seen } = await captured();
      await pool.query(
        `BEGIN; SET LOCAL session_replication_role = replica; INSERT INTO ${name} VALUES (1); TRUNCATE ${name}; COMMIT`,
      );
      expect(await seen()).toEqual(['insert ["1"]', 'delete ["1"]']);
    });

    it('does not skip a transaction that commits late', async () => {
      const { pool, storage, table, name, seen } = await captured();
      const slow = await pool.connect();
      await slow.query(`BEGIN; INSERT INTO ${name} VALUES (1)`);
      await pool.query(`INSERT INTO ${name} VALUES (2)`);

      const lease = await storage.acquireLease(table.queue, 60_000);
      const ids = (await storage.getOperations(table.queue, 10)).map(({ id }) => id);
      await slow.query('COMMIT');
      slow.release();
      await storage.finishRound(lease!, ids);
      expect(await seen()).toEqual(['insert ["1"]']);
    });

    it('keeps every digit of a composite key, and sees a write straight into a partition', async () => {
      const columns = 'id bigint, day date, PRIMARY KEY (id, day)';
      const { pool, name, seen } = await captured(columns, ['id', 'day'], 'PARTITION BY RANGE (day)');
      await pool.query(`CREATE TABLE leaf PARTITION OF ${name} DEFAULT`);
      await pool.query(
        `BEGIN; SET LOCAL DateStyle = German; INSERT INTO leaf VALUES (9007199254740993, '2024-02-01'); COMMIT`,
      );
      expect(await seen()).toEqual(['insert ["9007199254740993","2024-02-01"]']);
    });

    it('records the writes of a role that has no rights on the outbox', async () => {
      const { pool, name, seen } = await captured();
      await pool.query(`CREATE ROLE clerk; GRANT INSERT ON ${name} TO clerk`);
      await pool.query(
        `BEGIN; SET LOCAL ROLE clerk; SET LOCAL search_path = ''; INSERT INTO public.${name} VALUES (1); COMMIT`,
      );
      expect(await seen()).toEqual(['insert ["1"]']);
    });

    it('installs and removes itself through SQL, and says so when install is false', async () => {
      const { pool, table, name } = await captured();
      const storage = new PostgresOutboxStorage(pool, { schema: 'My outbox', install: false });
      await expect(storage.captureTables([table])).rejects.toThrow(
        /lacks the outbox tables and the outbox triggers on/,
      );

      for (const statement of [...storage.getInstallSql([table]), ...storage.getInstallSql([table])]) {
        await pool.query(statement);
      }
      await storage.captureTables([table]);
      await pool.query(`INSERT INTO ${name} VALUES (1)`);
      expect(await storage.countOperations(table.queue)).toBe(1);

      for (const statement of storage.getRemovalSql([table])) await pool.query(statement);
      await pool.query(`INSERT INTO ${name} VALUES (2); DROP SCHEMA "My outbox"`);
    });

    it('renews the triggers when the key has changed, also from several processes at once', async () => {
      const { pool, table, name, seen } = await captured();
      const changed = { ...table, keyColumns: ['id', 'note'] };
      await Promise.all([1, 2, 3].map(() => new PostgresOutboxStorage(pool).captureTables([changed])));
      await pool.query(`INSERT INTO ${name} VALUES (1, 'a')`);
      expect(await seen()).toEqual(['insert ["1","a"]']);
    });

    it('refuses a pool on a database that lacks the table', async () => {
      const table = { queue: 'Absent', table: 'absent', keyColumns: ['id'] };
      await expect(new PostgresOutboxStorage(servers().pool).captureTables([table])).rejects.toThrow(
        /no table "absent"/,
      );
    });
  });
});

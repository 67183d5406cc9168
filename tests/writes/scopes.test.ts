import { BeforeInsert, Column, Engine, F, ScopeError, sql, t, Table } from '../../src';
import { useDatabase } from '../support/database';
import { engines } from '../support/engines';

@Table('events')
@Engine('MergeTree', { orderBy: ['id'], settings: { non_replicated_deduplication_window: 100 } })
class Event {
  @Column(t.UInt64, { scope: 'tenant' }) accountId!: bigint;
  @Column(t.UInt32) id!: number;
  @Column(t.String) note!: string;
}

@Table('drafts')
@Engine('Memory')
class Draft {
  @Column(t.UInt64) accountId!: bigint;
  @Column(t.UInt32) id!: number;
}

@Table('hooked')
@Engine('Memory')
class Hooked {
  @Column(t.UInt32, { scope: 'tenant' }) accountId!: number;
  @Column(t.String) note!: string;
  @BeforeInsert() stamp(): void {
    if (this.note === 'move') this.accountId++;
    this.note = `for ${this.accountId}`;
  }
}

@Table('latest')
@Engine('ReplacingMergeTree', { orderBy: ['id'] })
class Latest {
  @Column(t.UInt32, { scope: 'tenant' }) accountId!: number;
  @Column(t.UInt32) id!: number;
}

describe.each(engines)('scoped writes on $name', (engine) => {
  const db = useDatabase(engine, { entities: [Event, Draft, Hooked, Latest] });
  const events = db.getRepository(Event);
  const as = <T>(tenant: unknown, work: () => T): T => db.withScope({ tenant }, work);
  const stored = async (): Promise<string> => {
    const rows = await db.query<{ row: string }>(
      "SELECT concat(accountId, ':', id, note) AS row FROM events ORDER BY row",
    );
    return rows.map(({ row }) => row).join(' ');
  };
  beforeEach(async () => {
    await db.command('TRUNCATE events');
    await db.command('TRUNCATE drafts');
  });

  const writes: Record<string, (row: { id: number; accountId?: bigint | number }) => Promise<unknown>> = {
    'a row': (row) => events.insert(row),
    'an iterable': (row) => events.insert(new Set([row])),
    'an entity': async (row) => events.save(events.create(row)),
    columns: ({ id, accountId }) => events.insertColumns({ id: [id], accountId: accountId ? [accountId] : undefined }),
    async 'a writer'(row) {
      const writer = events.createWriter();
      await writer.write(row).finally(() => writer.close());
    },
  };

  describe.each(Object.entries(writes))('of %s', (_, write) => {
    it("fill the column, and take the tenant's own value in any spelling", async () => {
      await as(7, () => write({ id: 1 }));
      await as('7', () => write({ id: 2, accountId: 7 }));
      expect(await stored()).toBe('7:1 7:2');
    });

    it("refuse another tenant's value, and fail closed", async () => {
      await expect(as(7, () => write({ id: 1, accountId: 8n }))).rejects.toThrow(ScopeError);
      await expect(write({ id: 1, accountId: 8n })).rejects.toThrow(ScopeError);
      for (const tenant of [undefined, null, 'seven', [7, 8], sql`1`]) {
        await expect(as(tenant, () => write({ id: 1 }))).rejects.toThrow(/^Event\.accountId/);
      }
      expect(await stored()).toBe('');
    });

    it('need the value inside withoutScope', async () => {
      await expect(db.withoutScope(() => write({ id: 1 }))).rejects.toThrow('a value is required');
      await db.withoutScope(() => write({ id: 1, accountId: 8n }));
      expect(await stored()).toBe('8:1');
    });
  });

  it('check every row of a long array', async () => {
    const rows = Array.from({ length: 500 }, (_, id) => ({ id, accountId: id === 321 ? 8n : 7n }));
    await expect(as(7, () => events.insert(rows))).rejects.toThrow('Event.accountId (row 321)');
  });

  it('take the scope of each write to a shared writer', async () => {
    const writer = as(1, () => events.createWriter());
    await Promise.all([2, 3, 2].map((tenant, id) => as(tenant, () => writer.write({ id }))));
    await writer.close();
    expect(await stored()).toBe('2:0 2:2 3:1');
  });

  it('show the tenant to hooks, which cannot change it', async () => {
    const hooked = db.getRepository(Hooked);
    expect(await as(7, () => hooked.save({}))).toMatchObject({ accountId: 7, note: 'for 7' });
    await expect(as(7, () => hooked.insert({ note: 'move' }))).rejects.toThrow(ScopeError);
  });

  it("do not let one tenant's token drop another's rows", async () => {
    const deduplicationToken = `${engine.name} import`;
    for (const tenant of [1, 2, 2]) await as(tenant, () => events.insert({ id: 1 }, { deduplicationToken }));
    expect(await stored()).toBe('1:1 2:1');
  });

  it('are refused where the engine would merge the rows of two tenants', async () => {
    await expect(as(7, () => db.getRepository(Latest).insert({ id: 1 }))).rejects.toThrow(
      'Put Latest.accountId in orderBy',
    );
  });

  it("update, delete and clear only the tenant's rows", async () => {
    for (const tenant of [1, 2, 3]) await as(tenant, () => events.insert([{ id: 1 }, { id: 2 }]));
    await as(1, () => events.update((e) => e.id.eq(1).or(e.accountId.eq(2)), { note: 'x' }));
    await as(2, () => events.delete(sql`id = 1 OR 1 = 0) OR (id = 1`).catch(() => events.delete({ id: 1 })));
    await as(3, () => events.clear());
    expect(await stored()).toBe('1:1x 1:2 2:2');
    for (const change of [
      () => events.clear(),
      () => events.delete({ id: 2 }),
      () => events.update({ id: 2 }, { note: 'y' }),
    ]) {
      await expect(change()).rejects.toThrow(ScopeError);
    }
  });

  it('cannot move a row to another tenant', async () => {
    for (const accountId of [2n, F.toUInt64(2)]) {
      await expect(as(1, () => events.update({ id: 1 }, { accountId }))).rejects.toThrow(ScopeError);
    }
  });

  it('fill and check the column in insertFrom', async () => {
    await db.getRepository(Draft).insert([
      { id: 1, accountId: 7n },
      { id: 2, accountId: 8n },
    ]);
    await as(9, () => events.insertFrom(db.from(Draft).select(({ id }) => ({ id }))));
    await as(7, () => events.insertFrom(db.from(Draft).where({ id: 1 })));
    await expect(as(7, () => events.insertFrom(db.from(Draft)))).rejects.toThrow('outside the scope');
    await expect(events.insertFrom(db.from(Draft))).rejects.toThrow(ScopeError);
    expect(await stored()).toBe('7:1 9:1 9:2');
  });

  it('refuse what reaches every tenant', async () => {
    await db.withoutScope(() => events.insert({ id: 1, accountId: 1n }));
    const [part] = await db.getParts({ entity: Event });
    const calls = [
      () => events.optimize(),
      () => db.getParts(),
      () => part.drop(),
      () => db.getRepositoryForTable('events'),
    ];
    for (const call of calls) await expect(as<Promise<unknown>>(1, call)).rejects.toThrow(ScopeError);
  });

  it('hold for a subclass that declares the column again', async () => {
    class Archive extends Event {}
    Column(t.UInt64, { codec: 'ZSTD(3)' })(Archive.prototype, 'accountId');
    await expect(db.getRepository(Archive).insert({ id: 1 })).rejects.toThrow('Archive.accountId is scoped by tenant');
  });

  it('leave schema changes alone', async () => {
    expect(await as(1, () => db.diffSchema())).toEqual([]);
  });
});

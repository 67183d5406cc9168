import { Column, Engine, F, FieldType, InsertError, t, Table } from '../../../src';
import type { Columns, DataSource, EntityInput, Writer } from '../../../src';
import { withDatabase } from '../../support/database';
import { embedded } from '../../support/engines';
import { Event, events, idsOf, storedIds, writeAll } from '../../support/events';
import { failureOf, until } from '../../support/transports';

const NEVER = { flushIntervalMs: Infinity };

@Table('orders')
@Engine('MergeTree', { orderBy: ['id'] })
class Order {
  @Column(t.UInt64) id!: bigint;
  @Column(t.Nested({ sku: t.String, price: t.Decimal(9, 2) }), { name: 'order_lines' }) lines!: {
    sku: string;
    price: string;
  }[];
  @Column(t.JSON<{ gift: boolean }>()) extra!: { gift: boolean };
  @Column(t.Map(t.String, t.Array(t.LowCardinality(t.Nullable(t.String))))) tags!: Record<string, (string | null)[]>;
  @Column(t.Variant(t.String, t.UInt8)) either!: string | number | null;
  @Column(t.String, { ephemeral: true }) raw!: string;
  @Column(t.String, { defaultFrom: (o: Columns<Order>) => F.upper(o.raw) }) note!: string;
}

/** Keeps only a word's length. */
class OneWayField extends FieldType<string, number> {
  readonly storage = t.UInt8;
  readonly defaultValue = '';

  toValue(input: unknown): string {
    if (typeof input === 'string') return input;
    throw new TypeError('expected text');
  }

  toDb(value: string): number {
    return value.length;
  }
}

@Table('secrets')
@Engine('Memory')
class Secret {
  @Column(new OneWayField()) word!: string;
}

describe('a writer whose batches fail', () => {
  const withoutTable = (work: (db: DataSource) => Promise<void>): Promise<void> => withDatabase(embedded, {}, work);

  it('rejects the next call with all their rows, once, and carries on', () =>
    withoutTable(async (db) => {
      const writer = db.getRepository(Event).createWriter({ maxRows: 1 });
      await Promise.all(events(2).map((row) => writer.write(row)));
      await until(() => writer.stats.batchesFailed === 2);
      const error = await failureOf<InsertError<Event>>(writer.write(events(1, 9)[0]));
      expect(error).toBeInstanceOf(InsertError);
      expect([error.code, error.rows]).toEqual([60, events(2)]);
      await db.createTable(Event);
      await writeAll(writer, [...error.rows]);
      await writer.close();
      expect(await storedIds(db)).toEqual([0, 1]);
    }));

  it('rejects every flush that waited for them', () =>
    withoutTable(async (db) => {
      const writer = db.getRepository(Event).createWriter(NEVER);
      await writeAll(writer, events(1));
      const flushes = await Promise.allSettled([writer.flush(), writer.flush()]);
      expect(flushes.map(({ status }) => status)).toEqual(['rejected', 'rejected']);
      await writer.close();
    }));

  it('hands them to onError, which close waits for', () =>
    withoutTable(async (db) => {
      const saved: unknown[] = [];
      const onError = async ({ rows }: InsertError): Promise<void> => {
        await db.query('SELECT 1');
        saved.push(...idsOf(rows as Event[]));
      };
      const writer = db.getRepository(Event).createWriter({ maxRows: 2, onError });
      await writeAll(writer, events(3));
      await writer.close();
      expect([saved.sort(), writer.stats.rowsFailed]).toEqual([[0, 1, 2], 3]);
    }));

  it('rejects the next call after all when onError throws', () =>
    withoutTable(async (db) => {
      const writer = db.getRepository(Event).createWriter({ onError: () => Promise.reject(new Error('Disk full')) });
      await writeAll(writer, events(2));
      await expect(writer.close()).rejects.toMatchObject({ rows: events(2) });
    }));

  it('lets onError write the rows again, and flush them', () =>
    withoutTable(async (db) => {
      const writer: Writer<Event> = db.getRepository(Event).createWriter({
        ...NEVER,
        async onError({ rows }) {
          await db.createTable(Event);
          await writeAll(writer, rows);
          await writer.flush();
        },
      });
      await writeAll(writer, events(2));
      await writer.flush();
      expect(await storedIds(db)).toEqual([0, 1]);
    }));

  it('gives rows of any type back as they can be inserted again', () =>
    withoutTable(async (db) => {
      const rows: EntityInput<Order>[] = [
        {
          id: 2n ** 63n,
          lines: [{ sku: 'a', price: '1.50' }],
          extra: { gift: true },
          tags: { a: ['x', null] },
          either: 'text',
          raw: 'abc',
          note: 'given',
        },
        { id: 1n, lines: [], extra: { gift: false }, tags: {}, either: 7, raw: 'z' },
      ];
      const writer = db.getRepository(Order).createWriter();
      for (const row of rows) await writer.write(row);
      const error = await failureOf<InsertError<Order>>(writer.close());
      expect(error.rows).toEqual(rows);
      await db.createTable(Order);
      await db.getRepository(Order).insert(error.rows);
      expect(await db.query('SELECT note FROM orders ORDER BY id')).toEqual([{ note: 'Z' }, { note: 'given' }]);
    }));

  it('gives rows back in their stored form when a custom type cannot read it', () =>
    withoutTable(async (db) => {
      const writer = db.getRepository(Secret).createWriter();
      await writer.write({ word: 'open' });
      await expect(writer.close()).rejects.toMatchObject({ code: 60, rows: [{ word: 4 }] });
    }));
});

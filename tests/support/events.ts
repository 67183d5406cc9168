import { Column, Engine, t, Table, type DataSource, type EntityInput, type Writer } from '../../src';

/** A table that cannot deduplicate. */
@Table('events')
@Engine('MergeTree', { orderBy: ['id'] })
export class Event {
  @Column(t.UInt32) id!: number;
  @Column(t.String) name!: string;
}

export function events(count: number, from = 0): Event[] {
  return Array.from({ length: count }, (_, index) => ({ id: from + index, name: `event ${from + index}` }));
}

export async function writeAll(writer: Writer<Event>, rows: readonly EntityInput<Event>[]): Promise<void> {
  for (const row of rows) await writer.write(row);
}

/** The ids in a table, in order and with their duplicates. */
export async function storedIds(db: DataSource, table = 'events', using?: string): Promise<number[]> {
  const rows = await db.query<{ id: number }>(`SELECT id FROM $db.${table} ORDER BY id`, { using });
  return rows.map(({ id }) => id);
}

export const idsOf = (rows: readonly { id: number }[]): number[] => rows.map(({ id }) => id);

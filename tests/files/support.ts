import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { Column, Engine, Table, t, type DataSource, type FieldType, type ImportOptions } from '../../src';
import { temporaryFolder } from '../support/folders';

@Table('trips')
@Engine('MergeTree', { orderBy: ['id'], settings: { non_replicated_deduplication_window: 100 } })
export class Trip {
  @Column(t.UInt64) id!: bigint;
  @Column(t.String, { name: 'rider_name' }) rider!: string;
  @Column(t.String) zip!: string;
  @Column(t.Date) day!: string;
  @Column(t.DateTime) startedAt!: Date;
  @Column(t.Decimal(9, 2)) fare!: string;
  @Column(t.Bool) paid!: boolean;
  @Column(t.Nullable(t.String)) note!: string | null;
}

/** The path of a new file. */
export function fileOf(name: string, content: string | Uint8Array): string {
  const path = join(temporaryFolder(), name);
  writeFileSync(path, content);
  return path;
}

/** A stream that gives the content in pieces of `size` bytes. */
export function streamOf(content: string | Uint8Array, size = 65536): Readable {
  const bytes = Buffer.from(content);
  const starts = Array.from({ length: Math.ceil(bytes.length / size) }, (_, index) => index * size);
  return Readable.from(starts.map((start) => bytes.subarray(start, start + size)));
}

let tables = 0;

/** An entity of these columns, with a new table that keeps its rows in order. */
export async function tableOf(db: DataSource, columns: Record<string, FieldType | [FieldType, object]>) {
  @Table(`table_${++tables}`)
  @Engine('Memory')
  class Row {
    [property: string]: unknown;
  }
  for (const [name, column] of Object.entries(columns)) {
    const [type, options] = Array.isArray(column) ? column : [column, {}];
    (Column(type, options) as PropertyDecorator)(Row.prototype, name);
  }
  await db.createTable(Row);
  return db.getRepository(Row);
}

/** Imports one column of cells into a type, and gives what was stored. */
export async function importCells(
  db: DataSource,
  type: FieldType | [FieldType, object],
  cells: readonly string[],
  { separator = ';', ...options }: ImportOptions & { separator?: string } = {},
): Promise<unknown[]> {
  const rows = await tableOf(db, { id: t.UInt32, value: type });
  const lines = [['id', 'value'], ...cells.entries()].map((line) => line.join(separator));
  await rows.import(Buffer.from(lines.join('\n')), options);
  return (await rows.find({ order: { id: 'ASC' } })).map(({ value }) => value);
}

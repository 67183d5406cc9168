import { Column, Engine, t, Table, type ColumnOptions, type FieldType } from '../../../src';
import { postgresTable, SyncFrom, type SourceEntity, type SyncFromOptions } from '../../../src/sync';

type Columns = Record<string, FieldType | [FieldType, ColumnOptions]>;
export type Follower = new () => object;

/** The rows that `map` gets in tests, whose shapes are too many to declare. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type AnyRow = Record<string, any>;

export const BOXES = 'CREATE TABLE boxes (id int PRIMARY KEY, weight int)';
export const BOX = { id: t.Int32, weight: t.Int32 };

interface FollowerOptions extends SyncFromOptions<AnyRow> {
  from?: SourceEntity;
  table?: string;
  orderBy?: string[];
}

/** An entity for the collapsing table `copy`, which follows `boxes` unless the options say otherwise. */
export function follower(columns: Columns = BOX, options: FollowerOptions = {}): Follower {
  const { from = postgresTable('boxes'), table = 'copy', orderBy = [Object.keys(columns)[0]], ...rest } = options;
  class Copy {}
  for (const [name, declared] of Object.entries<Columns[string]>({ ...columns, sign: t.Int8 })) {
    const [type, settings] = Array.isArray(declared) ? declared : [declared];
    (Column(type as never, settings as never) as PropertyDecorator)(Copy.prototype, name);
  }
  (Engine('CollapsingMergeTree', { orderBy, sign: 'sign' } as never) as ClassDecorator)(Copy);
  (Table(table) as ClassDecorator)(Copy);
  SyncFrom<AnyRow>(() => from, rest)(Copy);
  return Copy;
}

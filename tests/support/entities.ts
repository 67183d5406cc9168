import { types } from 'node:util';
import { Column, Engine, Table, t, type ColumnOptions, type FieldType } from '../../src';

export interface Holder<Value = unknown> {
  id: number;
  value: Value;
}

let tables = 0;

/** An entity of its own table, with an `id` and one column `value` of this type. */
export function holderOf<Value>(type: FieldType<Value> | string, options?: ColumnOptions): new () => Holder<Value> {
  @Table(`holder_${++tables}`)
  @Engine('Memory')
  class Holder {
    @Column(t.UInt32) id!: number;
    @Column(type as FieldType, options) value!: Value;
  }
  return Holder;
}

/** A value without what jest's realms and Buffer add, so that `toEqual` sees only its content. */
export function content(value: unknown): unknown {
  if (types.isUint8Array(value)) return { bytes: [...value] };
  if (types.isDate(value)) return { date: value.toISOString() };
  if (types.isMap(value)) return { map: [...value].sort(([left], [right]) => (left! < right! ? -1 : 1)).map(content) };
  if (Array.isArray(value)) return Array.from(value, content);
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [`.${key}`, content(item)]));
}

/** Everything that an async iterable gives. */
export async function collect<T>(items: AsyncIterable<T>): Promise<T[]> {
  const all: T[] = [];
  for await (const item of items) all.push(item);
  return all;
}

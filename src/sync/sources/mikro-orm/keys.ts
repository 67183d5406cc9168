import type { Row } from './internals';
import type { Metadata } from './table';
import type { SourceEntity, SourceTable } from '../source';

/** An entity whose writes are captured. */
export interface WatchedEntity {
  readonly entity: SourceEntity;
  readonly metadata: Metadata;
  readonly table: SourceTable;
}

export const isGiven = (value: unknown): boolean => value != null;

export function withoutEmpty(row: Row): Row {
  return Object.fromEntries(Object.entries(row).filter(([, value]) => isGiven(value)));
}

/** The key in a row by properties or by columns, in a list of its values, or in its only value. */
export function keyIn(watched: readonly WatchedEntity[], source: unknown): unknown[] {
  if (watched.length === 0) return [];
  if (Array.isArray(source)) return source;
  const { key } = watched[0].table;
  const row = source as Row;
  const isRow = typeof source === 'object' && source !== null && !('getTime' in source || 'byteLength' in source);
  return isRow ? key.map(({ property, column }) => row[property] ?? row[column]) : [source];
}

/** The columns of the primary key, and those of each unique index. */
export function uniqueFieldsOf({ primaryKeys, props, properties, uniques }: Metadata): string[][] {
  const sets = [
    primaryKeys,
    ...props.filter(({ unique }) => unique).map(({ name }) => [name]),
    ...uniques.map((unique) => [unique.properties ?? []].flat()),
  ];
  return sets.map((names) => names.flatMap((name) => properties[name]?.fieldNames ?? name));
}

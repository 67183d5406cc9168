import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { uniqueLookups } from '../upserts';
import type { Column } from './keys';

interface Insert {
  readonly valuesSet?: ObjectLiteral | ObjectLiteral[];
  readonly onUpdate?: { readonly conflict?: string | string[] };
  readonly onIgnore?: boolean;
}

/**
 * Without RETURNING, TypeORM counts an insert's keys back from the last id, or takes the UUIDs that it made. That holds
 * only if every row was inserted, with a key of the same origin. Otherwise this gives the look-ups that find the rows.
 * Call it before the insert, which writes its guesses into the rows.
 */
export function planInsertLookups(
  { valuesSet = [], onUpdate, onIgnore }: Insert,
  metadata: EntityMetadata,
  valueOf: (row: ObjectLiteral, column: Column) => unknown,
): { lookups: [Column, unknown[]][][]; isComplete: boolean } {
  const rows = [valuesSet].flat();
  const counted = metadata.primaryColumns.filter(({ generationStrategy }) => generationStrategy === 'increment');
  const hasOwnId = rows.some((row) => counted.some((column) => valueOf(row, column) != null));
  if (!onUpdate && !onIgnore && !(hasOwnId && rows.length > 1)) return { lookups: [], isComplete: true };

  const { conflict } = onUpdate ?? {};
  const uniques = [
    metadata.primaryColumns,
    ...metadata.uniques.map(({ columns }) => columns),
    ...metadata.indices.filter(({ isUnique }) => isUnique).map(({ columns }) => columns),
    metadata.columns.filter(({ databaseName }) => Array.isArray(conflict) && conflict.includes(databaseName)),
  ];
  const { lookups, unfound } = uniqueLookups(rows, uniques, valueOf);
  return { lookups, isComplete: unfound === 0 || unfound === rows.length || counted.length === 0 };
}

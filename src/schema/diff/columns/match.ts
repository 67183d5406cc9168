import { holdsRows, isStored, type ColumnDefinition, type Definition } from '../../definition/definition';
import { renamesOf } from './renames';

/** A column as it is and as it should be. */
export interface ColumnPair {
  readonly from: ColumnDefinition;
  readonly to: ColumnDefinition;
}

export interface ColumnMatch {
  readonly kept: readonly ColumnPair[];
  readonly added: readonly ColumnDefinition[];
  readonly dropped: readonly ColumnDefinition[];
}

/** Whether a column's values go through its `convert`. They do once, when its type changes. */
export function isConverted({ from, to }: ColumnPair, table: Definition): boolean {
  return to.convert !== undefined && from.type !== to.type && holdsRows(table) && isStored(to);
}

export function matchColumns({ from, to }: Readonly<Record<'from' | 'to', Definition>>): ColumnMatch {
  const renames = renamesOf(to, from);
  const unmatched = new Map(from.columns.map((column) => [renames.get(column.name) ?? column.name, column]));
  const kept: ColumnPair[] = [];
  const added: ColumnDefinition[] = [];
  for (const column of to.columns) {
    const former = unmatched.get(column.name);
    if (former) kept.push({ from: former, to: column });
    else added.push(column);
    unmatched.delete(column.name);
  }
  return { kept, added, dropped: [...unmatched.values()] };
}

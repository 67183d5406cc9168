/** What to tell a listener when `conflictingValues` finds none. */
export const UNSEEN_UPSERT = 'an upsert may have replaced a primary key, and its conflict target could not be read';

/**
 * Whether an upsert can give an existing row another primary key. RETURNING has only the new one.
 * @param conflict The columns of its conflict target. Empty when they are not known.
 */
export function overwritesKey(
  keyColumns: readonly string[],
  overwritten: readonly string[],
  conflict: readonly string[],
): boolean {
  return keyColumns.some((column) => overwritten.includes(column) && !conflict.includes(column));
}

/**
 * For each column of the conflict target, the values that the new rows have in it. Their combinations cover
 * every row that the upsert can hit. `undefined` when the database computes one of them.
 */
export function conflictingValues<Row, Column>(
  rows: readonly Row[],
  conflict: readonly Column[],
  valueOf: (row: Row, column: Column) => unknown,
): unknown[][] | undefined {
  const lists = conflict.map((column) => rows.map((row) => valueOf(row, column)));
  const isKnown = (value: unknown): boolean => value !== undefined && typeof value !== 'function';
  return lists.length > 0 && lists.every((values) => values.every(isKnown)) ? lists : undefined;
}

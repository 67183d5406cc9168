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

/** What to tell a listener when `uniqueLookups` cannot account for every row. */
export const UNSEEN_INSERT = 'an insert gave no keys that can be trusted, and a row had no unique value to be found by';

/**
 * A database without RETURNING does not say which rows an upsert hit, and MySQL heeds every unique index, whatever
 * the conflict target. Gives, for each set of unique columns, the values that the new rows have in each column.
 * `unfound` counts the rows that have no value in any set.
 */
export function uniqueLookups<Row, Column>(
  rows: readonly Row[],
  uniques: readonly (readonly Column[])[],
  valueOf: (row: Row, column: Column) => unknown,
): { lookups: [Column, unknown[]][][]; unfound: number } {
  const found = new Set<Row>();
  const lookups = uniques.flatMap((columns) => {
    const isKnown = (value: unknown): boolean => value != null && typeof value !== 'function';
    const whole = rows.filter((row) => columns.length > 0 && columns.every((column) => isKnown(valueOf(row, column))));
    for (const row of whole) found.add(row);
    const lists = columns.map((column): [Column, unknown[]] => [column, whole.map((row) => valueOf(row, column))]);
    return whole.length > 0 ? [lists] : [];
  });
  return { lookups, unfound: rows.filter((row) => !found.has(row)).length };
}

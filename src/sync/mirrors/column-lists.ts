import type { EntityMetadata } from '../../index';
import type { Values } from './same-value';

/** New rows as one list of values for each property. */
export interface ColumnLists {
  readonly size: number;
  readonly lists: Record<string, unknown[]>;
}

/** Where the values of a property come from, in a mapping that only copies. */
export type Copy = readonly [property: string, get: (row: object) => unknown];

/** Whether the class gives columns values of its own. An insert would then turn lists back into rows, at a cost. */
export function hasInitializers({ target, columns }: EntityMetadata): boolean {
  try {
    const blank = new (target as new () => Values)();
    return columns.some(({ property }) => blank[property] !== undefined);
  } catch {
    return true;
  }
}

/**
 * Copies rows column by column, which spares an object for each. The values are left for the insert to check.
 * Gives `undefined` if one is missing or cannot be read: going row by row then finds out what that means.
 * @param shared The values that all the rows have.
 */
export function copyColumns(rows: readonly object[], copies: readonly Copy[], shared: Values): ColumnLists | undefined {
  const size = rows.length;
  const lists = Object.create(null) as ColumnLists['lists'];
  for (const [property, get] of copies) {
    const list = (lists[property] = new Array<unknown>(size));
    try {
      for (let at = 0; at < size; at++) if ((list[at] = get(rows[at])) === undefined) return undefined;
    } catch {
      return undefined;
    }
  }
  for (const [property, value] of Object.entries(shared)) lists[property] = new Array<unknown>(size).fill(value);
  return { size, lists };
}

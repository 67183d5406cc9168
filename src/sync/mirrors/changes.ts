import type { ColumnLists } from './column-lists';
import type { Correction, Difference } from './engine-rules';
import type { Values } from './same-value';

/**
 * What one entity needs for a batch. It is flat and holds nothing of the ORM's, because a backfill keeps it
 * long enough for every object in it to burden the garbage collector.
 */
export class Changes {
  /** The keys that are not in step, as a queue holds them. */
  readonly keys: string[] = [];
  /** How each of them departs from the source. */
  readonly differences: Difference[] = [];
  /** First these rows are inserted, */
  readonly beforePurge: Values[] = [];
  /** then all rows of these keys are deleted, */
  readonly purged: (readonly unknown[])[] = [];
  /** and then these rows are inserted. */
  readonly rows: Values[] = [];
  /** Stands in for `rows` when all the keys are new. */
  columns: ColumnLists | undefined;

  static ofColumns(keys: string[], columns: ColumnLists): Changes {
    const differences = new Array<Difference>(keys.length).fill('missing');
    return Object.assign(new Changes(), { keys, differences, columns });
  }

  addFirst(key: string, row: Values): void {
    this.keys.push(key);
    this.differences.push('missing');
    this.rows.push(row);
  }

  add(key: string, keyValues: readonly unknown[], { difference, beforePurge, rows }: Correction): void {
    this.keys.push(key);
    this.differences.push(difference);
    for (const row of rows) this.rows.push(row);
    if (!beforePurge) return;
    for (const row of beforePurge) this.beforePurge.push(row);
    this.purged.push(keyValues);
  }
}

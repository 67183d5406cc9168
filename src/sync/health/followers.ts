import { SyncError } from '../errors';
import type { StoredColumn } from '../mirrors/mirror-table';
import type { Queue } from '../queue';
import { loadNote } from '../stored-format';

export const FOLLOWERS = 'followers';

/** What a queue serves. A round takes operations off the queue for all of it, so each worker must have all of it. */
export interface Followers {
  /** The source table. */
  readonly source: string;
  readonly columns: readonly StoredColumn[];
  /** Columns that `adopt` gave up. They have missed changes since. */
  readonly abandoned: readonly StoredColumn[];
}

const idOf = (column: StoredColumn): string => JSON.stringify(column);
const tableOf = ([database, table]: StoredColumn): string => `${database}.${table}`;

function without(all: readonly StoredColumn[], others: readonly StoredColumn[]): StoredColumn[] {
  const ids = new Set(others.map(idOf));
  return all.filter((column) => !ids.has(idOf(column)));
}

/** Names whole tables, where `others` has nothing of them. */
function describe(columns: readonly StoredColumn[], others: readonly StoredColumn[]): string {
  const tables = new Set(others.map(tableOf));
  const names = columns.map((column) => tableOf(column) + (tables.has(tableOf(column)) ? `.${column[2]}` : ''));
  return [...new Set(names)].join(', ');
}

export function ownFollowers({ rows: { table }, mirrors }: Queue): Followers {
  const source = table.schema ? `${table.schema}.${table.table}` : table.table;
  return { source, columns: mirrors.flatMap((mirror) => mirror.table.columns), abandoned: [] };
}

export const loadFollowers = (queue: Queue): Promise<Followers | undefined> => loadNote<Followers>(queue, FOLLOWERS);

/** Refuses a queue of the same name that carries another table to other followers. */
export function refuseForeignQueue(queue: Queue, stored: Followers | undefined): void {
  const own = ownFollowers(queue);
  const tables = new Set(own.columns.map(tableOf));
  if (!stored || stored.source === own.source || stored.columns.some((column) => tables.has(tableOf(column)))) return;
  throw new SyncError(
    `The queue ${queue.key} carries ${stored.source} to ${describe(stored.columns, [])}, so it cannot carry ${own.source} too. ` +
      `Give ${queue.mirrors[0].name} a queue of its own with @SyncFrom(…, { importKey: '…' }). ` +
      'If the other sync is gone for good, run sync:adopt.',
  );
}

/**
 * What the queue serves once this worker has had it, and why some of that has missed changes, if it has.
 * Throws a SyncError when this worker must stand down.
 */
export async function claimFollowers(
  queue: Queue,
  stored: Followers | undefined,
): Promise<{ followers: Followers; gap?: string }> {
  const own = ownFollowers(queue);
  if (!stored) return { followers: own };
  refuseForeignQueue(queue, stored);

  let lacking = without(stored.columns, own.columns);
  const isLacking = lacking.length > 0;
  // What a migration has dropped needs no more changes.
  for (const { table } of queue.mirrors) lacking = without(lacking, await table.findDropped(lacking));
  if (lacking.length > 0) {
    throw new SyncError(
      `This worker stands down: the queue ${queue.key} also serves ${describe(lacking, own.columns)}, which its entities lack. ` +
        'That is expected of the old release during a deploy. If that part is no longer synced, drop it or run sync:adopt. ' +
        'If another service syncs it, give each service its own importKey.',
    );
  }
  if (!isLacking && own.source === stored.source && without(own.columns, stored.columns).length === 0) {
    return { followers: stored };
  }
  const abandoned = without(stored.abandoned, own.columns);
  const returned = without(stored.abandoned, abandoned);
  return {
    followers: { ...own, abandoned },
    gap: returned.length > 0 ? `the queue did not serve ${describe(returned, stored.columns)} for a time` : undefined,
  };
}

/** Gives up whatever the queue serves that this worker lacks. */
export function adoptFollowers(queue: Queue, stored: Followers | undefined): Followers {
  const own = ownFollowers(queue);
  const lacking = without(stored?.columns ?? [], own.columns);
  const columns = without(stored?.columns ?? [], lacking);
  return {
    ...own,
    columns: columns.length > 0 ? columns : own.columns,
    abandoned: [...(stored?.abandoned ?? []), ...lacking],
  };
}

import type { Queue } from '../queue';
import type { SourcePage } from '../sources/source-rows';
import { loadNote, toStored } from '../stored-format';
import { runRound } from './round';
import { Turn, type Plan } from './turn';

/** How long a backfill keeps the lease before live changes have their turn. */
const TURN_MS = 2000;
/** While no change waits it keeps the lease longer, but a repair or a recheck may want it too. */
const LONGEST_TURN_MS = 10_000;
const STATE = 'backfill';

/** What a backfill has done. */
export interface BackfillResult {
  /** The source rows read, also by the interrupted runs that this one resumed. */
  readonly rows: number;
  /** The rows that this run inserted into ClickHouse. Rows that were in step already are not written again. */
  readonly written: number;
  /** The rows that this run put on the dead-letter list. */
  readonly deadLetters: number;
}

/** How far the backfill of one queue has come. */
export interface BackfillProgress extends BackfillResult {
  readonly queue: string;
  /** The key after which it would resume. */
  readonly lastKey: string;
}

/** Options of `Sync.backfill`. */
export interface BackfillOptions {
  /** Called after each page, once it would not be repeated. */
  readonly onProgress?: (progress: BackfillProgress) => void;
  /** Starts from the first row, even after an interrupted run. */
  readonly restart?: boolean;
  /** Stops after the current page, and rejects. The next call resumes. */
  readonly signal?: AbortSignal;
}

interface Cursor {
  readonly lastKey: string;
  readonly rows: number;
  /** The entities that have the rows before the cursor. A new one needs them all. */
  readonly entities: readonly string[];
  /** The same for their columns. Version 0.1 did not note them. */
  readonly columns?: readonly string[];
}

interface Page extends Pick<SourcePage, 'last' | 'size'> {
  readonly plan: Plan;
  /** The range after it, unless the turn is over. It is taken out, so that its rows do not outlive their comparison. */
  readonly following: Promise<SourcePage>[];
}

/** Work that starts before it is needed. Its failure is seen when it is awaited, if it ever is. */
function ahead<Result>(work: Promise<Result>): Promise<Result> {
  work.catch(() => undefined);
  return work;
}

/** Tells whether a turn that starts now may take another page. */
function turnClock({ storage, key }: Queue): () => Promise<boolean> {
  const started = performance.now();
  let until = started + TURN_MS;
  return async () => {
    const now = performance.now();
    if (now < until) return true;
    if (now - started >= LONGEST_TURN_MS || (await storage.getOperations(key, 1)).length > 0) return false;
    until = now + TURN_MS;
    return true;
  };
}

const columnsOf = ({ mirrors }: Queue): string[] =>
  mirrors.flatMap(({ table }) => table.columns.map((column) => column.join('.')));

export async function loadCursor(queue: Queue): Promise<Cursor | undefined> {
  const cursor = await loadNote<Cursor>(queue, STATE);
  const coversAll = cursor?.columns
    ? columnsOf(queue).every((column) => cursor.columns?.includes(column))
    : queue.mirrors.every(({ name }) => cursor?.entities.includes(name));
  return coversAll ? cursor : undefined;
}

/** Compares every source row with ClickHouse, page by page under the queue's lease, and writes what differs. */
export async function backfill(
  queue: Queue,
  { onProgress, restart, signal }: BackfillOptions,
): Promise<BackfillResult> {
  const entities = queue.mirrors.map(({ name }) => name);
  const total = { rows: 0, written: 0, deadLetters: 0 };
  const resumed = restart ? undefined : await loadCursor(queue);
  let after = resumed && queue.rows.parse(resumed.lastKey);
  total.rows = resumed?.rows ?? 0;

  const copyPages = async (turn: Turn): Promise<{ isDone: boolean }> => {
    const ceilings = await turn.ceilings();
    const mayGoOn = turnClock(queue);
    // Three pages are under way at once: one is read, one is compared and one is written. They share no key.
    const prepare = async (scanned: Promise<SourcePage>): Promise<Page> => {
      const { rows, failures, last, size } = await scanned;
      const following = last && (await mayGoOn()) ? [ahead(queue.rows.scan(last.key, queue.batchSize))] : [];
      return { last, size, following, plan: await turn.plan(rows(), failures, queue.mirrors, ceilings) };
    };
    let next: Promise<Page> | undefined = prepare(queue.rows.scan(after, queue.batchSize));
    while (next) {
      const { last, size, following, plan }: Page = await next;
      signal?.throwIfAborted();
      if (!last) {
        await turn.apply(plan, () => ({ [STATE]: null }));
        return { isDone: true };
      }
      next = following.length > 0 ? ahead(prepare(following.splice(0)[0])) : undefined;

      const writtenBefore = turn.written;
      const cursor: Cursor = { lastKey: last.text, rows: total.rows + size, entities, columns: columnsOf(queue) };
      await turn.apply(plan, () => ({ [STATE]: toStored(cursor) }));
      after = last.key;
      total.rows = cursor.rows;
      total.written += turn.written - writtenBefore;
      total.deadLetters += plan.failures.size;
      onProgress?.({ ...total, queue: queue.key, lastKey: last.text });
    }
    return { isDone: false };
  };

  // Workers would seldom find the lease free between two turns, so the backfill runs their round for them.
  while (!(await Turn.take(queue, signal, copyPages)).isDone) if (queue.isEnabled()) await runRound(queue);
  return total;
}

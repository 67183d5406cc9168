import { SyncError } from '../errors';
import { capturedTablesOf, type Queue } from '../queue';
import { loadNote } from '../stored-format';

export const CAPTURE = 'capture';

/** What was last seen of a queue's triggers. */
export interface CaptureNote {
  /** For each queue that has been captured, the storage's mark. A dependency has a queue of its own. */
  readonly marks: Readonly<Record<string, string>>;
  /** The capture has only begun, and nobody has looked whether ClickHouse had rows before that. */
  readonly isNew: boolean;
}

export interface CaptureCheck {
  readonly stored: CaptureNote | undefined;
  readonly note: CaptureNote;
  /** The tables whose changes are not recorded. */
  readonly uncaptured: readonly string[];
  /** Whether any of them has been captured before. */
  readonly isLost: boolean;
  readonly gap?: string;
  /** Where the storage finds the source table. */
  readonly location?: string;
}

/** Compares the triggers with what was last seen of them. `undefined` for a storage that has none. */
export async function checkCapture(queue: Queue): Promise<CaptureCheck | undefined> {
  if (!queue.storage.inspectCapture) return undefined;
  const stored = await loadNote<CaptureNote>(queue, CAPTURE);
  const marks: Record<string, string> = { ...stored?.marks };
  const uncaptured: string[] = [];
  let { isNew = false } = stored ?? {};
  let [gap, location]: (string | undefined)[] = [];
  let isLost = false;

  for (const table of capturedTablesOf(queue)) {
    const before = Object.hasOwn(marks, table.queue) ? marks[table.queue] : undefined;
    const state = await queue.storage.inspectCapture(table, before);
    const isMain = table.queue === queue.key;
    // Version 0.1 kept no marks.
    const isInherited = isMain && !stored && state.isUsed;
    if (isMain) location = state.location;
    if (state.isCaptured || before !== undefined || isInherited) marks[table.queue] = state.mark;
    if (state.isCaptured) {
      isNew ||= isMain && before === undefined && !isInherited;
    } else {
      uncaptured.push(table.table);
      isLost ||= before !== undefined || isInherited;
      if (isInherited) gap ??= `${table.table} was found without some of its triggers`;
    }
    gap ??= state.gap;
  }
  return { stored, note: { marks, isNew }, uncaptured, isLost, gap, location };
}

export class OtherDatabaseError extends SyncError {}

/** A round must read the very table whose triggers fill the queue. A copy of it may not have the change yet. */
export async function refuseOtherDatabase(queue: Queue, { location }: CaptureCheck): Promise<void> {
  const found = location && (await queue.rows.locate());
  if (!found || found === location) return;
  throw new OtherDatabaseError(
    `The source of ${queue.key} reads ${queue.rows.table.table} in another database or schema than the outbox records, ` +
      'so changes would be lost. Connect both to the same database, on the primary server.',
  );
}

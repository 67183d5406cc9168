import type { Queue } from '../queue';
import { loadNote, toStored } from '../stored-format';

/** `verify` can tell when the rows are right again. It cannot judge a materialized view. */
export type GapKind = 'rows' | 'views';

/** A time in which ClickHouse may have missed changes. */
export interface Gap {
  /** The first of its causes, and when that was noticed. */
  readonly reason: string;
  readonly since: string;
  /** When the latest cause was noticed. */
  readonly latest: string;
}

export const gapNote = (kind: GapKind): string => `gap:${kind}`;

export const loadGap = (queue: Queue, kind: GapKind): Promise<Gap | undefined> => loadNote<Gap>(queue, gapNote(kind));

export function widenGap(gap: Gap | undefined, reason: string): Gap {
  const now = new Date().toISOString();
  return { reason, since: now, ...gap, latest: now };
}

export const gapState = (kind: GapKind, gap: Gap): Record<string, string> => ({ [gapNote(kind)]: toStored(gap) });

export function describeGap({ key }: Queue, kind: GapKind, { reason, since }: Gap): string {
  return kind === 'rows'
    ? `${key} may have missed changes (noticed ${since}): ${reason}. Run sync:verify --repair.`
    : `A materialized view may lack rows of ${key} (noticed ${since}): ${reason}. ` +
        'Fix the view, fill it again, and run sync:dismiss-gaps.';
}

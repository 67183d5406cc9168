import { FORMAT } from '../stored-format';

const MISSED = `{"format":${FORMAT},"missed":`;

/** What a writer queues in place of the keys that it could not find. It has no lease to note the gap itself. */
export const missedKey = (reason: string): string => `${MISSED}${JSON.stringify(reason)}}`;

export function missedReason(key: string): string | undefined {
  return key.startsWith(MISSED) ? (JSON.parse(key) as { missed: string }).missed : undefined;
}

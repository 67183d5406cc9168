import { captureInStorage } from '../capture';
import { OtherDatabaseError } from '../health/capture-check';
import { reviewQueue } from '../health/review';
import { closableGap, closeGap } from '../health/upkeep';
import type { Mirror } from '../mirrors/mirror';
import type { Queue } from '../queue';
import { formatKeyPart } from '../sources/key-text';
import type { Failures, SourceRow } from '../sources/source-rows';
import { Turn } from './turn';

const EXAMPLES = 10;

/** Options of `Sync.verify`. */
export interface VerifyOptions {
  /** Also brings the rows that differ in step. */
  readonly repair?: boolean;
  /** Stops after the current page, and rejects. */
  readonly signal?: AbortSignal;
}

/** How one ClickHouse entity compares with its source. Changes that still wait in the queue count as differences. */
export interface VerifyReport {
  /** The ClickHouse entity's class name. */
  readonly entity: string;
  readonly queue: string;
  /** Whether nothing was missing, different, extra or unconvertible, before any repair. */
  readonly isEqual: boolean;
  /** The source rows compared. */
  readonly rows: number;
  readonly missing: number;
  readonly different: number;
  readonly extra: number;
  /** Source rows that cannot be converted. A repair puts them on the dead-letter list. */
  readonly unconvertible: number;
  readonly repaired: number;
  /** The keys of the first ten such rows. */
  readonly examples: readonly string[];
}

class Tally {
  readonly counts = { rows: 0, missing: 0, different: 0, extra: 0, unconvertible: 0, repaired: 0 };
  readonly examples: string[] = [];

  constructor(readonly mirror: Mirror) {}

  /** Counts the rows that depart from the source, and gives their keys. */
  async check(rows: readonly SourceRow[], unreadable: Failures, signal: AbortSignal | undefined): Promise<string[]> {
    const failures: Failures = new Map(unreadable);
    const { keys, differences } = await this.mirror.compare(rows, failures, { signal });
    const found = [
      ...keys.map((text, at) => [text, differences[at]] as const),
      ...Array.from(failures.keys(), (text) => [text, 'unconvertible'] as const),
    ];
    for (const [text, kind] of found) {
      this.counts[kind]++;
      if (this.examples.length < EXAMPLES) this.examples.push(text);
    }
    return found.map(([text]) => text);
  }
}

/** Walks the source to find missing and different rows, and then each ClickHouse table to find extra ones. */
export async function verify(queue: Queue, { repair, signal }: VerifyOptions): Promise<VerifyReport[]> {
  const { refusal, isLost } = await reviewQueue(queue, true);
  // A worker of an old release may still compare, but no comparison with the wrong database means anything.
  if (refusal instanceof OtherDatabaseError) throw refusal;
  if (repair && isLost && !refusal) await captureInStorage(queue, {});
  const gap = await closableGap(queue);
  const reports = await compareAll(queue, repair, signal);
  const isRight = ({ missing, different, extra, unconvertible, repaired }: VerifyReport): boolean =>
    repair ? repaired >= missing + different + extra : missing + different + extra + unconvertible === 0;
  if (gap && reports.every(isRight)) await closeGap(queue, gap);
  return reports;
}

async function compareAll(
  queue: Queue,
  repair: boolean | undefined,
  signal: AbortSignal | undefined,
): Promise<VerifyReport[]> {
  const tallies = queue.mirrors.map((mirror) => new Tally(mirror));

  const check = async (tally: Tally, rows: readonly SourceRow[], unreadable: Failures = new Map()): Promise<void> => {
    signal?.throwIfAborted();
    const texts = await tally.check(rows, unreadable, signal);
    if (!repair || texts.length === 0) return;
    // Only this entity is repaired, so that the others are counted as they were found.
    const failures = await Turn.take(queue, signal, async (turn) => {
      const failed: Failures = new Map();
      await turn.repair(tally.mirror, (await queue.rows.read(texts, failed)).rows, failed);
      return failed;
    });
    tally.counts.repaired += texts.filter((text) => !failures.has(text)).length;
  };

  let page = await queue.rows.scan(undefined, queue.batchSize);
  for (; page.last; page = await queue.rows.scan(page.last.key, queue.batchSize)) {
    const rows = page.rows();
    for (const tally of tallies) {
      tally.counts.rows += page.size;
      await check(tally, rows, page.failures);
    }
  }

  for (const tally of tallies) {
    for await (const keys of tally.mirror.table.scanKeys(queue.batchSize, signal)) {
      await check(tally, await withoutSourceRow(queue, tally.mirror, keys));
    }
  }

  return tallies.map(({ mirror, counts, examples }) => ({
    entity: mirror.name,
    queue: queue.key,
    isEqual: examples.length === 0,
    ...counts,
    examples,
  }));
}

/** Those of ClickHouse's keys that the source does not have. */
async function withoutSourceRow({ rows }: Queue, mirror: Mirror, keys: readonly unknown[][]): Promise<SourceRow[]> {
  const byText = new Map(
    keys.map((key) => {
      try {
        return [rows.format(mirror.sourceKey(key)), key];
      } catch {
        return [JSON.stringify(key.map(formatKeyPart)), key];
      }
    }),
  );
  const failed: Failures = new Map();
  const impossible: Failures = new Map();
  const found = (await rows.read(byText.keys(), failed)).rows;
  // A row that is there and cannot be read has been counted already.
  if (failed.size > 0) await rows.read(failed.keys(), impossible, { keysOnly: true });
  const absent = mirror.withoutRows(found);
  return [...absent, ...Array.from(impossible.keys(), (text) => ({ text, key: byText.get(text) ?? [] }))];
}

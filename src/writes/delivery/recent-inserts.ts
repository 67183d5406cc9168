import { createHash } from 'node:crypto';
import type { Connection } from '../../connection/connection';

/** Ten times as many as such a server remembers for one table. */
const REMEMBERED = 1000;

const byDataSource = new WeakMap<object, RecentInserts>();

/**
 * A server without deduplication tokens drops an insert whose contents equal a recent one's, honest repeats included.
 * This tells those repeats from retries, as far as one DataSource can see them.
 */
export class RecentInserts {
  readonly #fingerprints = new Set<string>();

  /** The connections of one DataSource share their activity, and so these. */
  static of({ activity }: Connection): RecentInserts {
    if (!byDataSource.has(activity)) byDataSource.set(activity, new RecentInserts());
    return byDataSource.get(activity)!;
  }

  static fingerprint(table: string, pieces: readonly Uint8Array[]): string {
    const hash = createHash('sha1').update(table);
    for (const piece of pieces) hash.update(piece);
    return hash.digest('base64');
  }

  /** Notes an insert, and tells whether it repeats an earlier one. */
  add(fingerprint: string): boolean {
    if (this.#fingerprints.has(fingerprint)) return true;
    this.#fingerprints.add(fingerprint);
    const [oldest] = this.#fingerprints;
    if (this.#fingerprints.size > REMEMBERED) this.#fingerprints.delete(oldest);
    return false;
  }

  /** Sending a failed insert again is a retry, whoever does it. */
  remove(fingerprint: string): void {
    this.#fingerprints.delete(fingerprint);
  }
}

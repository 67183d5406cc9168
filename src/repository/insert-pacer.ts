import { setImmediate } from 'node:timers/promises';

const SLICE_MS = 5;
const ROWS_BETWEEN_LOOKS = 32;

/** Tells a loop over rows when to let the event loop turn, which serves other requests and sends the last batch. */
export class Pacer {
  /** Keeps the optimized loops, which V8 would drop with the last Pacer. */
  static readonly specimen = new Pacer();
  #countdown = ROWS_BETWEEN_LOOKS;
  #sliceStart?: number;

  /** Call once for each row. */
  isDue(): boolean {
    if (--this.#countdown > 0) return false;
    this.#countdown = ROWS_BETWEEN_LOOKS;
    const now = performance.now();
    return now - (this.#sliceStart ??= now) > SLICE_MS;
  }

  pause(): Promise<void> {
    this.#sliceStart = undefined;
    return setImmediate();
  }
}

import { setImmediate } from 'node:timers/promises';

const SLICE_MS = 5;
const ROWS_BETWEEN_LOOKS = 32;

/** Tells a loop over rows when to let the event loop turn, which serves other requests and sends the last batch. */
export class Pacer {
  /** Keeps the optimized loops, which V8 would drop with the last Pacer. */
  static readonly specimen = new Pacer();
  #countdown: number;
  #sliceStart?: number;

  constructor(private readonly stepsBetweenLooks = ROWS_BETWEEN_LOOKS) {
    this.#countdown = stepsBetweenLooks;
  }

  /** Call once for each row, or other step. */
  isDue(): boolean {
    if (--this.#countdown > 0) return false;
    this.#countdown = this.stepsBetweenLooks;
    const now = performance.now();
    return now - (this.#sliceStart ??= now) > SLICE_MS;
  }

  pause(): Promise<void> {
    this.#sliceStart = undefined;
    return setImmediate();
  }
}

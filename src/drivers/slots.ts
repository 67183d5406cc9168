/** Lets a fixed number of tasks run at once, and the others in their order of arrival. */
export class Slots {
  #free: number;
  readonly #waiting = new Set<() => void>();

  constructor(count: number) {
    this.#free = count;
  }

  async take(signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    if (this.#free > 0) {
      this.#free--;
      return;
    }
    const isAdmitted = await new Promise<boolean>((resolve) => {
      const admit = (): void => {
        signal.removeEventListener('abort', leave);
        resolve(true);
      };
      const leave = (): void => {
        this.#waiting.delete(admit);
        resolve(false);
      };
      this.#waiting.add(admit);
      signal.addEventListener('abort', leave, { once: true });
    });
    if (!isAdmitted) signal.throwIfAborted();
  }

  release(): void {
    const [admit] = this.#waiting;
    if (admit === undefined) {
      this.#free++;
    } else {
      this.#waiting.delete(admit);
      admit();
    }
  }
}

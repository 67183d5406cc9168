import type { DriverRequest } from '../driver';
import { Slots } from '../slots';

const CONCURRENT_REQUESTS = 16;

/** Limits the requests that await an answer, so that writes can never take every place from the reads. */
export class RequestQueues {
  readonly #slots: Readonly<Record<'read' | 'write' | 'urgent', readonly Slots[]>>;

  /** @param sockets A limit on both kinds together. */
  constructor(sockets?: number) {
    if (sockets === undefined) {
      this.#slots = { read: [new Slots(CONCURRENT_REQUESTS)], write: [new Slots(CONCURRENT_REQUESTS)], urgent: [] };
    } else {
      const shared = new Slots(sockets);
      this.#slots = { read: [shared], write: [new Slots(Math.max(1, Math.floor(sockets * 0.75))), shared], urgent: [] };
    }
  }

  /** Resolves, when it is the request's turn, to the function that ends it. */
  async take({ queue = 'read', signal }: DriverRequest): Promise<() => void> {
    const taken: Slots[] = [];
    const release = (): void => taken.forEach((slots) => slots.release());
    try {
      for (const slots of this.#slots[queue]) {
        await slots.take(signal);
        taken.push(slots);
      }
      return release;
    } catch (error) {
      release();
      throw error;
    }
  }
}

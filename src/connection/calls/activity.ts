import { ConnectionError } from '../../errors/errors';

/** A call that is under way. */
export interface Running {
  readonly isWrite: boolean;
  cancel(reason: Error): void;
}

/** The calls under way on a set of connections, and whether new ones may start. */
export class Activity {
  #state: 'new' | 'open' | 'draining' | 'closed' = 'new';
  readonly #running = new Set<Running>();
  #onLeave?: () => void;
  #closedMessage = '';

  open(closedMessage = 'The DataSource has been destroyed. Await initialize() to use it again.'): void {
    this.#closedMessage = closedMessage;
    this.#state = 'open';
  }

  /** @param isNested Whether the call serves another one, which may finish while the rest are refused. */
  assertOpen(isNested = false): void {
    if (this.#state === 'new')
      throw new ConnectionError('The DataSource is not initialized. Await initialize() first.');
    if (this.#state === 'closed' || (this.#state === 'draining' && !isNested))
      throw new ConnectionError(this.#closedMessage);
  }

  enter(call: Running, isNested: boolean): void {
    this.assertOpen(isNested);
    this.#running.add(call);
  }

  leave(call: Running): void {
    this.#running.delete(call);
    this.#onLeave?.();
  }

  /** Lets writes finish, since stopping one leaves its outcome unknown. A read may never be resumed, so it is stopped. */
  async close(): Promise<void> {
    if (this.#state === 'new') return;
    this.#state = 'draining';
    while ([...this.#running].some((call) => call.isWrite)) {
      await new Promise<void>((resolve) => (this.#onLeave = resolve));
    }
    this.#state = 'closed';
    for (const call of this.#running)
      call.cancel(new ConnectionError('The DataSource was destroyed during the query, or its session ended.'));
    this.#running.clear();
  }
}

import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { QueryError } from '../../errors/errors';
import { quoteString } from '../../types/names/quoting';
import type { DriverRequest } from '../driver';

const ACCESS_DENIED = 497;
const TIMEOUT_MS = 2000;
/** The request to stop a statement can overtake that statement. */
const LATE_DELAYS_MS = [100, 400];

/**
 * Stops statements that were given up. A server notices a closed socket only when it next writes to it, which an
 * aggregation does last.
 */
export class StatementStopper {
  readonly #execute: (request: DriverRequest) => Promise<void>;
  readonly #stopping = new Map<string, Promise<void>>();
  /** `KILL QUERY` needs a grant on `system.processes`. */
  #mayKill = true;

  constructor(execute: (request: DriverRequest) => Promise<void>) {
    this.#execute = execute;
  }

  stop(request: DriverRequest, mayBeOnItsWay: boolean): void {
    const { queryId, onLeftRunning } = request;
    const stopping = this.#insist(request, mayBeOnItsWay ? LATE_DELAYS_MS : [])
      .catch((error: unknown) => onLeftRunning?.(error))
      .finally(() => this.#stopping.delete(queryId));
    this.#stopping.set(queryId, stopping);
  }

  /** A request that is still on its way would hit a new statement of the same id. */
  stopping(queryId: string): Promise<void> | undefined {
    return this.#stopping.get(queryId);
  }

  async finish(): Promise<void> {
    await Promise.all(this.#stopping.values());
  }

  async #insist(request: DriverRequest, delays: readonly number[]): Promise<void> {
    const isFound = await this.#stopOnce(request);
    if (isFound || delays.length === 0) return;
    await sleep(delays[0]);
    return this.#insist(request, delays.slice(1));
  }

  /** Tells whether the server named the statement. */
  async #stopOnce({ queryId, roles, quotaKey, usesHeaders }: DriverRequest): Promise<boolean> {
    let isFound = false;
    const send = (text: string, id: string): Promise<void> =>
      this.#execute({
        statement: { text, redacted: text },
        streams: false,
        queue: 'urgent',
        queryId: id,
        roles,
        quotaKey,
        usesHeaders,
        // Unlike Native, this format has no bytes for no rows on any version.
        format: 'TabSeparated',
        settings: {},
        onBytes: () => (isFound = true),
        signal: AbortSignal.timeout(TIMEOUT_MS),
      });
    if (this.#mayKill) {
      try {
        await send(`KILL QUERY WHERE query_id = ${quoteString(queryId)} ASYNC`, randomUUID());
        return isFound;
      } catch (error) {
        if (!(error instanceof QueryError)) throw error;
        if (error.code === ACCESS_DENIED && roles === undefined) this.#mayKill = false;
      }
    }
    // Any user who may change a setting can replace a statement of their own.
    await send('SELECT 1 SETTINGS replace_running_query = 1', queryId);
    return false;
  }
}

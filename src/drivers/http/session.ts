import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { ConnectionError, QueryError } from '../../errors/errors';
import type { DriverRequest } from '../driver';

const SESSION_NOT_FOUND = 372;
const SESSION_IS_LOCKED = 373;
const INVALID_SESSION_TIMEOUT = 374;
const LOCK_POLL_MS = 20;
const LOCK_POLLS = 250;

/** One session of ClickHouse's HTTP interface. */
export class HttpSession {
  readonly id: string;
  hasBegun = false;
  /** A session that the application has named is the application's to keep alive, and to lose. */
  readonly #isOwn: boolean;
  /** The most that a server allows by default. Without it a session ends after a minute's pause. */
  #timeout?: string = '3600';

  constructor(id?: string) {
    this.id = id ?? randomUUID();
    this.#isOwn = id === undefined;
  }

  /** Begins a statement in the session. */
  async send<Answer>(request: DriverRequest, send: (request: DriverRequest) => Promise<Answer>): Promise<Answer> {
    for (let polls = 0; ; polls++) {
      try {
        const answer = await send({ ...request, settings: { ...request.settings, ...this.#parameters } });
        this.hasBegun = true;
        return answer;
      } catch (error) {
        const code = error instanceof QueryError ? error.code : undefined;
        if (code === SESSION_NOT_FOUND) throw lostSessionError(error);
        if (code === INVALID_SESSION_TIMEOUT && this.#parameters.session_timeout) this.#timeout = undefined;
        // The statement before was stopped, and has not let go of the session yet.
        else if (code === SESSION_IS_LOCKED && polls < LOCK_POLLS) await sleep(LOCK_POLL_MS);
        else throw error;
      }
    }
  }

  get #parameters(): Record<string, string> {
    if (!this.#isOwn) return {};
    // Without the check, a server that does not know the session would begin an empty one.
    return { ...(this.#timeout && { session_timeout: this.#timeout }), ...(this.hasBegun && { session_check: '1' }) };
  }
}

function lostSessionError(cause: unknown): ConnectionError {
  return new ConnectionError(
    'The server does not know the session: it has expired, the server has restarted, or a load balancer chose another ' +
      'server. Start a new session, on a url that leads to one server.',
    { cause, code: SESSION_NOT_FOUND, codeName: 'SESSION_NOT_FOUND' },
  );
}

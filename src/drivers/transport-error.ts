import { ConnectionError } from '../errors/errors';
import { messageOf } from '../errors/refusal';

/** What a failure means for another attempt. */
export interface TransportTraits {
  /** A short cause that is safe to log, such as `ECONNRESET` or `HTTP 503`. */
  readonly reason: string;
  /** Whether the same request might succeed later. */
  readonly transient: boolean;
  /** Whether the server may have run the statement. */
  readonly mayHaveRun: boolean;
}

/** A request that failed without an answer from ClickHouse itself. */
export class TransportError extends ConnectionError {
  constructor(
    message: string,
    readonly traits: TransportTraits,
    cause?: unknown,
  ) {
    super(message, { cause });
  }
}

interface SystemError {
  readonly code?: unknown;
  readonly syscall?: string;
  /** One for each address that a host name has. */
  readonly errors?: readonly SystemError[];
}

const TLS_FAILURE = /CERT|^ERR_(?:TLS|SSL|OSSL)|^UNABLE_TO_|^EPROTO$/;

/** The error for a socket that failed. */
export function networkError(error: unknown, address: string): TransportError {
  const outer = error as SystemError;
  const { code, syscall } = outer.errors?.[0] ?? outer;
  const reason = typeof code === 'string' ? code : 'network error';
  if (syscall === 'connect' || syscall === 'getaddrinfo') {
    return new TransportError(
      `Cannot reach ClickHouse at ${address} (${reason}). Check the url, and that the server is running.`,
      { reason, transient: true, mayHaveRun: false },
      error,
    );
  }
  if (TLS_FAILURE.test(reason)) {
    return new TransportError(
      `TLS failed with ${address}: ${messageOf(error).trim()}. Check the url's scheme and port, and client.tls.`,
      { reason, transient: false, mayHaveRun: true },
      error,
    );
  }
  return new TransportError(
    `The connection to ClickHouse at ${address} broke before the answer was complete (${reason}: ${messageOf(error)}).`,
    { reason, transient: typeof code === 'string' && !code.startsWith('ERR_INVALID'), mayHaveRun: true },
    error,
  );
}

const STATUS_ADVICE: Readonly<Record<number, string | undefined>> = {
  401: 'Check the credentials.',
  403: 'Check the credentials.',
  413: "The request is larger than a proxy allows. Lower an insert's batchBytes or a writer's maxBytes, or raise the proxy's limit.",
};

/** The error for a status that came from something in front of ClickHouse. */
export function statusError(status: number, body: string, address: string): TransportError {
  const excerpt = body.replace(/\s+/g, ' ').trim().slice(0, 200);
  // 503 means that the request was not handled, but Envoy and Varnish also use it when a server dies mid-request.
  const turnedAway = status < 500 || (status === 503 && !/upstream|backend/i.test(body));
  const transient = [408, 429, 500, 502, 503, 504].includes(status);
  const advice = STATUS_ADVICE[status] ?? 'Check the url, and any proxy.';
  return new TransportError(`${address} answered with HTTP status ${status}${excerpt && ` (${excerpt})`}. ${advice}`, {
    reason: `HTTP ${status}`,
    transient,
    mayHaveRun: !turnedAway,
  });
}

/** The error for a successful status that is not ClickHouse's own. */
export function foreignAnswerError(address: string): TransportError {
  return new TransportError(
    `${address} did not answer as ClickHouse does. Check the url and its port, and any proxy on the way.`,
    { reason: 'foreign answer', transient: true, mayHaveRun: true },
  );
}

/** The error for an answer that something on the way ended early, as if it were whole. */
export function cutError(cause: unknown, address: string): TransportError {
  return new TransportError(
    `The answer of ClickHouse at ${address} ends in the middle of a block. Check any proxy on the way.`,
    { reason: 'cut response', transient: true, mayHaveRun: true },
    cause,
  );
}

/** The error for a server that has gone quiet. */
export function silenceError(milliseconds: number, address: string): TransportError {
  return new TransportError(
    `ClickHouse at ${address} timed out: it sent nothing for ${milliseconds} ms. Raise idleTimeoutMs if the statement needs longer.`,
    { reason: 'idle timeout', transient: true, mayHaveRun: true },
  );
}

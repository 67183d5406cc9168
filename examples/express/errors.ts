import { STATUS_CODES } from 'node:http';
import { ConnectionError, EntityNotFoundError, InsertError, TimeoutError, ValidationError } from 'colonnade-orm';
import type { ErrorRequestHandler } from 'express';

function statusOf(error: unknown): number {
  if (error instanceof EntityNotFoundError) return 404;
  if (error instanceof ConnectionError || error instanceof InsertError || error instanceof TimeoutError) return 503;
  // Express marks its own refusals, such as malformed JSON (400) and an oversized body (413).
  const { status } = Object(error) as { status?: unknown };
  return typeof status === 'number' && status >= 400 && status < 500 ? status : 500;
}

/** Tells the client what it can fix. Other errors may hold SQL or addresses, so they go only to the log. */
export const answerError: ErrorRequestHandler = (error: unknown, _request, response, _next) => {
  if (error instanceof ValidationError && !response.headersSent) {
    const { property, publicReason: reason, row } = error;
    response.status(400).json({ error: 'Bad Request', property, reason, row });
    return;
  }
  const status = statusOf(error);
  if (status >= 500) console.error(error);
  // Cutting the connection tells the client that a streamed result is incomplete.
  if (response.headersSent) response.destroy();
  else
    response
      .status(status)
      .json({ error: STATUS_CODES[status], reason: status < 500 ? (error as Error).message : undefined });
};

import { ConnectionError, QueryError } from '../errors/errors';
import type { DriverRequest } from './driver';

/** How every server starts the text of an exception. */
export const EXCEPTION_START = /Code: (\d{1,5})(?:\. \w+::|, e\.|, type: )/;

// Servers before 21.9 give only the number.
const CODE_NAMES: Readonly<Record<number, string>> = {
  6: 'CANNOT_PARSE_TEXT',
  16: 'NO_SUCH_COLUMN_IN_TABLE',
  36: 'BAD_ARGUMENTS',
  43: 'ILLEGAL_TYPE_OF_ARGUMENT',
  46: 'UNKNOWN_FUNCTION',
  47: 'UNKNOWN_IDENTIFIER',
  53: 'TYPE_MISMATCH',
  57: 'TABLE_ALREADY_EXISTS',
  60: 'UNKNOWN_TABLE',
  62: 'SYNTAX_ERROR',
  81: 'UNKNOWN_DATABASE',
  82: 'DATABASE_ALREADY_EXISTS',
  115: 'UNKNOWN_SETTING',
  159: 'TIMEOUT_EXCEEDED',
  164: 'READONLY',
  192: 'UNKNOWN_USER',
  193: 'WRONG_PASSWORD',
  194: 'REQUIRED_PASSWORD',
  195: 'IP_ADDRESS_NOT_ALLOWED',
  202: 'TOO_MANY_SIMULTANEOUS_QUERIES',
  216: 'QUERY_WITH_SAME_ID_IS_ALREADY_RUNNING',
  241: 'MEMORY_LIMIT_EXCEEDED',
  242: 'TABLE_IS_READ_ONLY',
  252: 'TOO_MANY_PARTS',
  319: 'UNKNOWN_STATUS_OF_INSERT',
  372: 'SESSION_NOT_FOUND',
  373: 'SESSION_IS_LOCKED',
  394: 'QUERY_WAS_CANCELLED',
  395: 'FUNCTION_THROW_IF_VALUE_IS_NON_ZERO',
  999: 'KEEPER_EXCEPTION',
};

const AUTHENTICATION_CODES: ReadonlySet<number> = new Set([192, 193, 194, 195, 516]);

/** The settings behind refusals whose messages do not name them. */
const CAUSES: Readonly<Record<number, string | undefined>> = {
  396: 'max_result_rows or max_result_bytes',
  704: 'use_query_cache',
  719: 'use_query_cache',
};

const PREAMBLE = /^(?:Code: \d+(?:\.|, e\.displayText\(\) =) (?:\w+::\w+: )?)+/;
const POSTAMBLE = /(?:, e\.what\(\) = [\w:]+| \(version [^()]*(?:\([^()]*\))?\)\.?| \(([A-Z][A-Z0-9_]+)\))$/;

/** An exception of the server, taken apart. */
export interface ServerException {
  readonly code: number;
  readonly codeName?: string;
  readonly message: string;
}

/** Finds the exception in a text, in the wording of any version. */
export function parseException(text: string): ServerException | undefined {
  const start = EXCEPTION_START.exec(text);
  if (start === null) return undefined;
  const code = Number(start[1]);
  let message = text.slice(start.index).replace(PREAMBLE, '').trimEnd();
  let codeName: string | undefined;
  for (let end = POSTAMBLE.exec(message); end !== null; end = POSTAMBLE.exec(message)) {
    codeName ??= end[1];
    message = message.slice(0, end.index);
  }
  return { code, codeName: codeName ?? CODE_NAMES[code], message };
}

/** The error for a statement that failed, with the server's code when `text` holds one. */
export function queryError(text: string, request: DriverRequest, cause?: unknown): QueryError {
  const place = { queryId: request.queryId, sql: request.statement.redacted, cause };
  const exception = parseException(text);
  if (exception === undefined) return new QueryError(text.trim(), place);
  const { code, codeName, message } = exception;
  const hint = CAUSES[code] === undefined ? '' : `. This comes from the setting ${CAUSES[code]}.`;
  return new QueryError(`${message} (${codeName ? `${codeName}, ` : ''}code ${code})${hint}`, {
    ...place,
    code,
    codeName,
  });
}

/** Like `queryError`, but tells refused credentials from a refused statement. */
export function refusalError(
  text: string,
  request: DriverRequest,
  address: string,
  hasToken = false,
): QueryError | ConnectionError {
  const error = queryError(text, request);
  const { code, codeName } = error;
  // A remote table's credentials belong to the statement, not to this connection.
  if (code === undefined || !AUTHENTICATION_CODES.has(code) || error.message.includes('Received from')) return error;
  return new ConnectionError(
    `ClickHouse at ${address} refused the credentials: ${error.message}. Check ${hasToken ? 'the access token' : 'the username and the password'}.`,
    { code, codeName },
  );
}

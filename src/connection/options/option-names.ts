import { ValidationError } from '../../errors/errors';
import { show } from '../../errors/refusal';
import type { ConnectionOptions } from './options';

const NAMES = Object.keys({
  url: 0,
  username: 0,
  password: 0,
  accessToken: 0,
  database: 0,
  createDatabase: 0,
  readonly: 0,
  settings: 0,
  cluster: 0,
  migrate: 0,
  retry: 0,
  timeoutMs: 0,
  idleTimeoutMs: 0,
  slowQueryMs: 0,
  asyncInsert: 0,
  compression: 0,
  client: 0,
} satisfies Record<keyof ConnectionOptions, 0>);

const IN_URL = "Put it in the url, as in url: 'https://host:8443'.";

/** Names that TypeORM and the official client use. */
const FOREIGN = new Map([
  ...['host', 'hostname', 'port', 'protocol'].map((name) => [name, IN_URL] as const),
  ['user', 'Use username.'],
  ['type', 'Leave it out.'],
  ['logging', "Use logger, as in logger: 'debug'."],
  ['clickhouse_settings', 'Use settings.'],
  ['request_timeout', 'Use timeoutMs or idleTimeoutMs.'],
  ['ssl', 'Use an https: url, and client.tls for certificates.'],
  ['tls', 'Use client.tls.'],
  ['access_token', 'Use accessToken.'],
  ['extra', 'Use client.'],
]);

const NOT_FOR_CLIENT = ['url', 'host', 'database', 'username', 'password'];

/**
 * Refuses an option that would be ignored. A misspelt `url` or `readonly` would otherwise write to the wrong place.
 * @param siblings The options that the caller has taken out of the same object.
 */
export function checkOptionNames(options: ConnectionOptions, siblings: readonly string[]): void {
  const given = (object: object): string[] =>
    Object.entries(object).flatMap(([name, value]) => (value === undefined ? [] : name));
  const unknown = given(options).find((name) => !NAMES.includes(name));
  if (unknown !== undefined) {
    const advice = FOREIGN.get(unknown) ?? `The options are ${[...NAMES, ...siblings].join(', ')}.`;
    throw new ValidationError(`there is no option ${show(unknown)}. ${advice}`);
  }
  const misplaced = given(options.client ?? {}).find((name) => NOT_FOR_CLIENT.includes(name));
  if (misplaced !== undefined) {
    throw new ValidationError(
      `client.${misplaced} is not used. Give url, database, username and password beside client.`,
    );
  }
}

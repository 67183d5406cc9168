import { resolve } from 'node:path';
import type { Driver } from '../../drivers/driver';
import { EmbeddedDriver } from '../../drivers/embedded/driver';
import { HttpDriver } from '../../drivers/http/driver';
import { DefinitionError, ValidationError } from '../../errors/errors';
import { checkDuration, checkTimeout } from './limits';
import { checkOptionNames } from './option-names';
import type { ClientOptions, ConnectionOptions } from './options';
import { resolveRetry, type RetryPolicy } from '../calls/retry';
import { checkSettings, isOn, type CheckedSettings } from './settings';

const EMBEDDED = 'embedded:';
export const DEFAULT_URL = 'http://localhost:8123';
const SLOW_QUERY_MS = 5000;

/** A connection's options, checked and with their defaults. Only the driver knows the credentials. */
export interface ConnectionConfig {
  readonly alias: string;
  readonly driver: Driver;
  readonly database: string;
  readonly cluster?: string;
  readonly createDatabase: boolean;
  readonly readonly: boolean;
  readonly migrate: boolean;
  readonly asyncInsert: boolean;
  readonly isEmbedded: boolean;
  /** Whether `client.session_id` puts every statement into one session. */
  readonly hasSession: boolean;
  readonly compressesResults: boolean;
  readonly settings: CheckedSettings;
  /** Those that the official client adds to every URL by itself. */
  readonly clientSettings: CheckedSettings;
  /** Whether the client adds a role to every URL. */
  readonly hasClientRole: boolean;
  readonly retry: RetryPolicy;
  readonly timeoutMs: number;
  /** Absent unless the user chose one. */
  readonly idleTimeoutMs?: number;
  readonly slowQueryMs: number;
}

/**
 * Resolves the options of an alias, which takes what it leaves out from `parent`.
 * @param siblings The options that were given beside `own` and are not a connection's.
 */
export function resolveConfig(
  alias: string,
  own: ConnectionOptions,
  parent: ConnectionOptions = {},
  siblings: readonly string[] = [],
): ConnectionConfig {
  try {
    checkOptionNames(own, siblings);
    const given = Object.fromEntries(Object.entries(own).filter(([, value]) => value !== undefined));
    const options: ConnectionOptions = { ...parent, ...given };
    const endpoint = parseUrl(options.url);
    const ownUrl = own.url === undefined ? undefined : endpoint;
    const database = own.database ?? ownUrl?.database ?? parent.database ?? parseUrl(parent.url).database ?? 'default';
    // A password belongs to its user, so an alias that names another user inherits neither.
    const login = [own.username, ownUrl?.username, own.accessToken].some((part) => part !== undefined) ? own : options;
    const readonly = checkFlag('readonly', options.readonly, false);
    const settings = { ...checkSettings(parent.settings), ...checkSettings(own.settings) };
    if ('insert_deduplication_token' in settings) {
      throw new ValidationError(
        'insert_deduplication_token would drop every insert but the first. Give it per insert.',
      );
    }
    const client = clientOptions(endpoint, options.client);
    const idleTimeoutMs = options.idleTimeoutMs ?? client.request_timeout;
    const compression = checkFlag('compression', options.compression, false);
    const isEmbedded = endpoint.url === undefined;
    return {
      alias,
      driver: createDriver(endpoint, client, login, compression),
      isEmbedded,
      hasSession: !isEmbedded && Boolean(client.session_id),
      compressesResults: !isEmbedded && Boolean(client.compression?.response ?? compression),
      clientSettings: isEmbedded ? {} : clientSettingsOf(client),
      hasClientRole: !isEmbedded && client.role !== undefined,
      database: checkName('database', database),
      cluster: own.cluster === undefined ? undefined : checkName('cluster', own.cluster),
      createDatabase: checkFlag('createDatabase', options.createDatabase, true) && !readonly,
      readonly,
      migrate: checkFlag('migrate', own.migrate, true),
      asyncInsert: checkFlag('asyncInsert', options.asyncInsert, false),
      settings,
      retry: resolveRetry(options.retry),
      timeoutMs: checkTimeout('timeoutMs', options.timeoutMs),
      idleTimeoutMs: idleTimeoutMs === undefined ? undefined : checkTimeout('idleTimeoutMs', idleTimeoutMs),
      slowQueryMs: checkDuration('slowQueryMs', options.slowQueryMs, SLOW_QUERY_MS),
    };
  } catch (error) {
    if (!(error instanceof ValidationError)) throw error;
    throw new DefinitionError(`${alias === 'default' ? 'DataSource' : `Alias ${alias}`}: ${error.message}`);
  }
}

interface Endpoint {
  /** Absent for the embedded engine. */
  readonly url?: URL;
  readonly folder?: string;
  readonly database?: string;
  readonly username?: string;
  readonly password?: string;
}

function parseUrl(input: string | URL = DEFAULT_URL): Endpoint {
  const text = String(input);
  if (text.startsWith(EMBEDDED))
    return { folder: text === EMBEDDED ? undefined : resolve(text.slice(EMBEDDED.length)) };
  try {
    const url = new URL(text);
    if (url.protocol === 'http:' || url.protocol === 'https:') {
      const [username, password, database] = [url.username, url.password, url.pathname.replace(/^\/|\/$/g, '')].map(
        (part) => decodeURIComponent(part) || undefined,
      );
      return { url: new URL(url.origin + url.search), username, password, database };
    }
  } catch {
    // The parser's error quotes the url, password and all.
  }
  throw new ValidationError(
    'url must be http(s)://user:password@host:port, embedded: or embedded:./folder. ' +
      'Percent-encode special characters in a password, or use the password option.',
  );
}

/** The client reads options from the url too. The driver has to know of some, so they are taken out of it. */
function clientOptions({ url }: Endpoint, given: ClientOptions | undefined): ClientOptions {
  const client = { ...given };
  if (url === undefined) return client;
  const take = (name: string): string | undefined => {
    const value = url.searchParams.get(name) ?? undefined;
    url.searchParams.delete(name);
    return value;
  };
  const [timeout, request, response] = ['request_timeout', 'compression_request', 'compression_response'].map(take);
  client.session_id = take('session_id') ?? client.session_id;
  if (timeout !== undefined) client.request_timeout = Number(timeout);
  if (request !== undefined) client.compression = { ...client.compression, request: isOn(request) };
  if (response !== undefined) client.compression = { ...client.compression, response: isOn(response) };
  return client;
}

function clientSettingsOf({ clickhouse_settings = {} }: ClientOptions): CheckedSettings {
  const given = Object.entries(clickhouse_settings).filter(
    ([name, value]) => value !== undefined && /^\w+$/.test(name),
  );
  return Object.fromEntries(given.map(([name, value]) => [name, String(typeof value === 'boolean' ? +value : value)]));
}

function createDriver(
  { url, folder, ...inUrl }: Endpoint,
  client: ClientOptions,
  login: ConnectionOptions,
  compression: boolean,
): Driver {
  const { accessToken } = login;
  if (accessToken !== undefined && typeof accessToken !== 'function') {
    throw new ValidationError('accessToken must be a function that gives the token, as in () => token.');
  }
  if (url === undefined) return new EmbeddedDriver(folder);
  if (accessToken !== undefined && (login.username ?? login.password ?? client.access_token) !== undefined) {
    throw new ValidationError(
      'accessToken replaces username, password and client.access_token. Give only one kind of login.',
    );
  }
  const credentials = accessToken === undefined && {
    username: login.username ?? inUrl.username,
    password: login.password ?? inUrl.password,
  };
  const driver = new HttpDriver({ url, client: { ...client, ...credentials }, compression, accessToken });
  return client.session_id ? driver.session(client.session_id) : driver;
}

function checkFlag(name: string, value: boolean | undefined, fallback: boolean): boolean {
  if (value === undefined || typeof value === 'boolean') return value ?? fallback;
  throw new ValidationError(`${name} must be true or false.`);
}

function checkName(option: string, name: string): string {
  if (typeof name === 'string' && name !== '') return name;
  throw new ValidationError(`${option} must be a name that is not empty.`);
}

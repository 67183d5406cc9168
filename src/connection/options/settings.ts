import { ValidationError } from '../../errors/errors';
import { show } from '../../errors/refusal';

/** ClickHouse settings by name, such as `{ max_threads: 4 }`. */
export type Settings = Readonly<Record<string, string | number | bigint | boolean | undefined>>;

/** Settings whose names are safe in a URL and in SQL, with their values as text. */
export type CheckedSettings = Readonly<Record<string, string>>;

const NAME = /^[A-Za-z][A-Za-z0-9_]*$/;

/** Names that the HTTP interface gives another meaning, or that would change the wire format, with what to use. */
const RESERVED = new Map<string, string>([
  ['database', 'Use the database option.'],
  ['user', 'Use the username option.'],
  ['password', 'Use the password option.'],
  ['readonly', 'Use the readonly option.'],
  ['query_id', 'Use the queryId option.'],
  ['quota_key', 'Use the quotaKey option.'],
  ['role', 'Use the role option.'],
  ['session_id', 'Use db.session().'],
  ['compress', 'Use the compression option.'],
  ['decompress', 'Use the compression option.'],
  ['wait_end_of_query', 'Use the setting http_wait_end_of_query.'],
  ...[
    'query',
    'session_timeout',
    'session_check',
    'close_session',
    'stacktrace',
    'buffer_size',
    'client_protocol_version',
    'default_format',
    'dialect',
    'input_format_native_decode_types_in_binary_format',
    'output_format_native_encode_types_in_binary_format',
  ].map((name) => [name, 'Leave it out.'] as const),
]);

/** Checks settings that may have come from anywhere. Whether a name exists is for the server to say. */
export function checkSettings(settings: Settings | undefined): CheckedSettings {
  if (settings === undefined) return {};
  if (typeof settings !== 'object' || settings === null || Symbol.iterator in settings) {
    throw new ValidationError(`settings must be an object such as { max_threads: 4 }, not ${show(settings)}.`);
  }
  const checked: Record<string, string> = {};
  for (const [name, value] of Object.entries(settings)) {
    if (value === undefined) continue;
    if (!NAME.test(name)) throw new ValidationError(`${show(name)} is not the name of a ClickHouse setting.`);
    const advice = name.startsWith('param_') ? 'Use the params option.' : RESERVED.get(name);
    if (advice !== undefined) throw new ValidationError(`${name} cannot be given in settings. ${advice}`);
    checked[name] = settingText(name, value);
  }
  return checked;
}

function settingText(name: string, value: unknown): string {
  if (typeof value === 'boolean') return value ? '1' : '0';
  if (typeof value === 'string' && value.isWellFormed()) return value;
  if (typeof value === 'bigint' || (typeof value === 'number' && Number.isFinite(value))) return String(value);
  throw new ValidationError(`The setting ${name} takes text, a finite number or a boolean, not ${show(value)}.`);
}

/** Whether a boolean setting is on, however it is spelled. */
export function isOn(value: string | undefined): boolean {
  return value === '1' || value?.toLowerCase() === 'true';
}

/** What a server's version and settings change about values. */
export interface Dialect {
  /** Whether a DateTime64 may lie before 1900 or after 2299. */
  readonly hasFarYears: boolean;
  /** Whether a dot in a key of a JSON document is stored as `%2E`. Otherwise it nests the key. */
  readonly escapesDots: boolean;
  /** Whether `SKIP REGEXP` may match a part of a path, and not only the whole. */
  readonly skipsByPart: boolean;
}

/** A current server with its default settings. */
export const DEFAULT_DIALECT: Dialect = { hasFarYears: true, escapesDots: false, skipsByPart: true };

interface Server {
  has(feature: 'farYears'): boolean;
  hasSetting(name: string): boolean;
  setting(name: string): string | undefined;
}

/** The dialect of a statement that is sent with `settings`. */
export function dialectOf(server: Server, settings: Readonly<Record<string, unknown>>): Dialect {
  const isOn = (name: string, byDefault: boolean): boolean =>
    server.hasSetting(name) && /^(1|true)$/i.test(`${(settings[name] ?? server.setting(name) ?? byDefault) as string}`);
  return {
    hasFarYears: server.has('farYears'),
    escapesDots: isOn('json_type_escape_dots_in_keys', false),
    skipsByPart: isOn('type_json_use_partial_match_to_skip_paths_by_regexp', true),
  };
}

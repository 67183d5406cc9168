/** The first version with each feature. Everything that differs between servers is asked of this table. */
const SINCE = {
  /** Bool, and the literals `true` and `false`. */
  boolType: '21.12',
  ilike: '20.6',
  /** Integers of 128 and 256 bits. */
  wideIntegers: '21.7',
  /** `t.a` is the column, even where the select list has an alias `a`. */
  qualifiedColumnsIgnoreAliases: '24.3',
  /** Codecs, TTL, skip indexes, table comments, and IF EXISTS within ALTER. */
  modernDdl: '21.6',
  renameColumn: '20.5',
  atomicDatabase: '20.10',
  exchangeTables: '20.10',
  /** `DROP … SYNC`. */
  dropSync: '20.10',
  /** One INSERT takes blocks that lack some of its columns, and fills in their defaults block by block. */
  nativeBlocksMayOmitColumns: '23.3',
  /** Inserts are told apart by a token, and not by their contents. */
  deduplicationTokens: '22.2',
  /** `system.settings` shows constraints, and there is `queryID()`. */
  settingConstraints: '21.9',
  /** `DELETE FROM`. */
  lightweightDelete: '23.3',
  /** `formatQuery` and `formatQuerySingleLine`. */
  formatQuery: '23.11',
  /** DateTime64 holds the years 0 to 9999, and not only 1900 to 2299. */
  farYears: '26.7',
  /** Parquet output gives UUIDs, enums, days and times the format's own types. */
  parquetLogicalTypes: '26.7',
} as const;

export type Feature = keyof typeof SINCE;

function rank(version: string): number {
  const [major = 0, minor = 0] = version.split('.').map((part) => Number.parseInt(part, 10));
  return major * 1000 + minor;
}

/** What a user's profile allows of one setting. */
export interface SettingConstraint {
  readonly isPinned: boolean;
  readonly min?: number;
  readonly max?: number;
}

/** What a server showed of itself to one user. */
export interface Profile {
  readonly settings?: ReadonlyMap<string, string>;
  /** Absent where the server does not show them. */
  readonly constraints?: ReadonlyMap<string, SettingConstraint>;
  /** Whether something on the way drops settings from the URL. */
  readonly dropsParameters?: boolean;
}

/** What one server can do, and lets this user do. */
export class ServerFeatures {
  /** Stands in until a server has answered, so that SQL can be shown without a connection. */
  static readonly assumed = new ServerFeatures('99.1');

  readonly #rank: number;
  readonly #settings: Profile['settings'];
  readonly #constraints: Profile['constraints'];
  readonly dropsParameters: boolean;

  constructor(
    readonly version: string,
    settings?: Profile['settings'],
    { constraints, dropsParameters = false }: Omit<Profile, 'settings'> = {},
  ) {
    this.#rank = rank(version);
    this.#settings = settings;
    this.#constraints = constraints;
    this.dropsParameters = dropsParameters;
  }

  has(feature: Feature): boolean {
    return this.#rank >= rank(SINCE[feature]);
  }

  hasSetting(name: string): boolean {
    return this.#settings?.has(name) ?? true;
  }

  /** A setting's value in this user's profile. */
  setting(name: string): string | undefined {
    return this.#settings?.get(name);
  }

  /** Whether the server has the setting, and this user may give it this value. The value that it has is never refused. */
  canSet(name: string, value: string | number | boolean): boolean {
    const text = String(typeof value === 'boolean' ? Number(value) : value);
    if (!this.hasSetting(name)) return false;
    if (this.setting(name) === text) return true;
    if (this.#constraints === undefined) return this.acceptsSettings;
    const { isPinned, min = -Infinity, max = Infinity } = this.#constraints.get(name) ?? {};
    return !isPinned && !(Number(text) < min || Number(text) > max);
  }

  /** False for a user with `readonly=1`, who is refused any changed setting. */
  get acceptsSettings(): boolean {
    return this.setting('readonly') !== '1';
  }
}

import { randomUUID } from 'node:crypto';
import { ServerFeatures, type SettingConstraint } from '../drivers/features';
import { ConnectionError, QueryError } from '../errors/errors';
import { quoteName } from '../types/names/quoting';
import { NativeFormatError } from '../types/wire/input';
import { progressBefore } from './calls/retry';
import type { Connection } from './connection';
import type { CallOptions } from './options/call-options';
import type { CheckedSettings } from './options/settings';
import { settingsClause } from './settings/in-statement';

/** The settings with which a profile can keep `system.settings` itself from being read. */
const IN_THE_WAY: CheckedSettings = {
  use_query_cache: '0',
  offset: '0',
  additional_result_filter: '',
  max_result_bytes: '0',
  max_rows_to_read: '0',
  max_bytes_to_read: '0',
  output_format_native_encode_types_in_binary_format: '0',
};
/** Stands for a value that the handshake had to override, and so could not see. It equals no real value. */
const UNSEEN = '?';
/** A setting that no gateway has a reason to let through, and that does nothing to a Native result. */
const PROBE = { name: 'output_format_pretty_max_value_width', value: '9973' };

const REFUSES_SETTING: ReadonlySet<number | undefined> = new Set([115, 164, 452]);
const REFUSES_CACHING: ReadonlySet<number | undefined> = new Set([704, 719]);

export interface Greeting {
  readonly features: ServerFeatures;
  readonly hasDatabase: boolean;
}

interface ProfileRow {
  readonly version: string;
  readonly names: string[];
  readonly texts: string[];
  readonly windowed: bigint;
  readonly found: bigint | null;
}

interface ConstraintsRow {
  readonly id: string;
  readonly probe: string;
  readonly names: string[];
  readonly pinned: number[];
  readonly least: string[];
  readonly most: string[];
}

/** Learns a server's version, the user's profile with its constraints, and whether settings arrive. */
export class Handshake {
  readonly #connection: Connection;
  readonly #options: CallOptions;
  #overrides: CheckedSettings = {};
  /** Those of `IN_THE_WAY` that the user may not change. */
  readonly #pinned: string[] = [];

  constructor(connection: Connection, attempts: number) {
    this.#connection = connection;
    this.#options = { isNested: true, isHandshake: true, isUrgent: true, attempts };
  }

  async run(): Promise<Greeting> {
    let row: ProfileRow;
    try {
      row = await this.#profile();
    } catch (error) {
      if (error instanceof QueryError && REFUSES_CACHING.has(error.code)) return this.#withoutSystemTables();
      throw this.#explain(error);
    }
    const { version, names, texts, windowed, found } = row;
    const settings = new Map(names.map((name, index) => [name, texts[index]]));
    const hasDatabase = Number(found) > 0;
    const plain = new ServerFeatures(version, settings);
    if (this.#connection.config.isEmbedded || !plain.has('settingConstraints')) return { features: plain, hasDatabase };

    const { constraints, dropsParameters } = await this.#constraints(plain);
    for (const name of Object.keys(this.#overrides)) if (!constraints.get(name)?.isPinned) settings.set(name, UNSEEN);
    if (windowed > 0) await this.#readWindow(settings);
    return { features: new ServerFeatures(version, settings, { constraints, dropsParameters }), hasDatabase };
  }

  /** Asks without settings first, since it is not yet known which ones the server has and the user may change. */
  async #profile(): Promise<ProfileRow> {
    // One row, so that a profile's limit on results cannot cut it.
    const sql =
      'SELECT version() AS version, groupArray(name) AS names, groupArray(value) AS texts, ' +
      "countIf(changed AND name IN ('limit', 'offset')) AS windowed, " +
      `(SELECT count() FROM (${this.#connection.defaultDatabase.existenceQuery})) AS found FROM system.settings`;
    for (let isFirst = true; ; isFirst = false) {
      try {
        const row = await this.#row<ProfileRow>(sql);
        if (row?.names?.length) return row;
        if (!isFirst) throw new NativeFormatError('The answer is empty.');
      } catch (error) {
        // Type names in binary can make a whole answer look like the start of a longer one.
        const isUnreadable = (error as Error).cause instanceof NativeFormatError;
        if (!isUnreadable && (!(error instanceof QueryError) || progressBefore(error, false) !== undefined))
          throw error;
        if (!isFirst) {
          if (!(error instanceof QueryError)) throw error;
          const named = Object.keys(this.#overrides).find((name) => new RegExp(`\\b${name}\\b`).test(error.message));
          if (named === undefined || !REFUSES_SETTING.has(error.code)) throw error;
          if (error.codeName !== 'UNKNOWN_SETTING') this.#pinned.push(named);
          this.#overrides = Object.fromEntries(Object.entries(this.#overrides).filter(([name]) => name !== named));
        }
      }
      if (isFirst) this.#overrides = IN_THE_WAY;
    }
  }

  async #constraints(
    features: ServerFeatures,
    probes = features.acceptsSettings,
  ): Promise<{ constraints: Map<string, SettingConstraint>; dropsParameters: boolean }> {
    const queryId = randomUUID();
    const where = 'readonly OR isNotNull(min) OR isNotNull(max)';
    const sql =
      `SELECT queryID() AS id, toString(getSetting('${PROBE.name}')) AS probe, groupArrayIf(name, ${where}) AS names, ` +
      `groupArrayIf(readonly, ${where}) AS pinned, groupArrayIf(ifNull(min, ''), ${where}) AS least, ` +
      `groupArrayIf(ifNull(max, ''), ${where}) AS most FROM system.settings`;
    let row: ConstraintsRow | undefined;
    try {
      row = await this.#row<ConstraintsRow>(sql, probes ? { [PROBE.name]: PROBE.value } : {}, queryId);
    } catch (error) {
      if (probes && error instanceof QueryError && REFUSES_SETTING.has(error.code))
        return this.#constraints(features, false);
      throw error;
    }
    if (row === undefined) throw this.#explain(new NativeFormatError('The answer is empty.'));
    const { id, probe, names, pinned, least, most } = row;
    const bound = (text: string): number | undefined => (text === '' ? undefined : Number(text));
    return {
      constraints: new Map(
        names.map((name, at) => [name, { isPinned: pinned[at] !== 0, min: bound(least[at]), max: bound(most[at]) }]),
      ),
      // A user who may change nothing can only be asked for the id, which such gateways drop or replace as well.
      dropsParameters: probes ? probe !== PROBE.value : id !== queryId,
    };
  }

  /** The analyzer turns `limit` and `offset` into clauses of the query, after which `system.settings` shows 0 for them. */
  async #readWindow(settings: Map<string, string>): Promise<void> {
    const isAnalyzed = (settings.get('enable_analyzer') ?? settings.get('allow_experimental_analyzer')) === '1';
    if (!isAnalyzed) return;
    let tree: string | undefined;
    try {
      const lines = await this.#connection.rows<{ explain: string }>('EXPLAIN QUERY TREE SELECT 1', this.#options);
      tree = lines.map(({ explain }) => explain).join('\n');
    } catch (error) {
      if (!(error instanceof QueryError || (error as Error).cause instanceof NativeFormatError)) throw error;
    }
    for (const name of ['limit', 'offset']) {
      const clause = new RegExp(`^ *${name.toUpperCase()}\\b(?:\\n.*constant_value: UInt64_(\\d+))?`, 'm').exec(
        tree ?? '',
      );
      settings.set(name, tree && clause === null ? '0' : (clause?.[1] ?? UNSEEN));
    }
  }

  /** For a user who must use the query cache, which refuses system tables and `version()`. It caches only SELECTs. */
  async #withoutSystemTables(): Promise<Greeting> {
    const rows = <Row>(sql: string): Promise<Row[]> => this.#connection.rows<Row>(sql, this.#options);
    const shown = await rows<{ name: string; value: string }>("SHOW SETTINGS LIKE '%'");
    const settings = new Map(shown.map(({ name, value }) => [name, value]));
    if (!settings.has('readonly')) throw this.#explain(new NativeFormatError('The settings are incomplete.'));
    const [{ type }] = await rows<{ type: string }>(
      "DESCRIBE (SELECT CAST(1, concat('Enum8(''', version(), ''' = 1)')))",
    );
    const [{ result }] = await rows<{ result: number }>(`EXISTS DATABASE ${quoteName(this.#connection.database)}`);
    await this.#readWindow(settings);
    const isReader = settings.get('readonly') === '1';
    const constraints = isReader ? undefined : new Map(this.#pinned.map((name) => [name, { isPinned: true }]));
    const version = /'(.*)'/.exec(type)![1];
    const probe = { ...this.#options, settings: { [PROBE.name]: PROBE.value } };
    // A user who may not send the probe is taken to be behind a gateway, which is the safe guess.
    const [echo] = isReader
      ? []
      : await this.#connection.rows<{ value: string }>(`SHOW SETTINGS LIKE '${PROBE.name}'`, probe);
    const dropsParameters = echo?.value !== PROBE.value;
    return {
      features: new ServerFeatures(version, settings, { constraints, dropsParameters }),
      hasDatabase: result === 1,
    };
  }

  /** The overrides travel both ways, because it is not yet known whether those in the URL arrive. */
  async #row<Row>(sql: string, probe: CheckedSettings = {}, queryId?: string): Promise<Row | undefined> {
    const overrides = this.#overrides;
    const text = Object.keys(overrides).length === 0 ? sql : `${sql} ${settingsClause(overrides)}`;
    const settings = { ...overrides, ...probe };
    return (await this.#connection.rows<Row>(text, { ...this.#options, queryId, settings })).at(0);
  }

  #explain(error: unknown): unknown {
    const { label } = this.#connection.config.driver.address;
    const isUnreadable = error instanceof NativeFormatError || (error as Error).cause instanceof NativeFormatError;
    if (this.#pinned.length > 0 && (isUnreadable || error instanceof QueryError)) {
      return new ConnectionError(
        `The settings of ${label} cannot be read, because this user's profile sets ${this.#pinned.join(', ')} ` +
          'and does not allow a change. Take that out of the profile, or let the user change it.',
        { cause: error },
      );
    }
    if (!isUnreadable) return error;
    return new ConnectionError(`${label} did not answer as ClickHouse does. Check the url and its port.`, {
      cause: error,
    });
  }
}

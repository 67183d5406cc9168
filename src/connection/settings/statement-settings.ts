import { QueryError, ValidationError } from '../../errors/errors';
import type { Block } from '../../native/block-reader';
import type { StatementKind } from '../calls/statement-kind';
import type { Connection } from '../connection';
import type { CallOptions } from '../options/call-options';
import type { CheckedSettings } from '../options/settings';
import { isUncacheable, NEUTRAL_SETTINGS, type NeutralSetting, type Seen } from './neutral';

const DEFAULT_MAX_QUERY_SIZE = 262_144;
/** Room for the comment and the clauses that are added on the way. */
const ADDITIONS = 4096;
const SETTING_CONSTRAINT_VIOLATION = 452;

const warned = new WeakMap<object, Set<string>>();

/** Logs a lasting condition once for each connection. */
export function warnOnce({ config, logger, alias }: Connection, fields: object, message: string): void {
  const key = JSON.stringify([message, fields]);
  const keys = warned.get(config) ?? new Set();
  if (keys.has(key)) return;
  warned.set(config, keys.add(key));
  logger.warn({ alias, ...fields }, message);
}

/** The error for a setting that is in the way, and that this user may not change. */
export function pinnedError({ features }: Connection, name: string, effect: string): QueryError {
  return new QueryError(
    `This user's profile has ${name} = ${features.setting(name)}, which ${effect}, and does not allow changing it. ` +
      'Take it out of the profile, or let the user change it.',
    { code: SETTING_CONSTRAINT_VIOLATION, codeName: 'SETTING_CONSTRAINT_VIOLATION' },
  );
}

/** The settings of one attempt: the application's, less those that would change what our own SQL means. */
export class StatementSettings {
  readonly values: Record<string, string>;
  readonly #connection: Connection;
  readonly #pinned: [name: string, mayBeChanged: Exclude<NeutralSetting['ifPinned'], string | undefined>][] = [];
  #hasNull = false;

  /** @param own The call's settings. */
  constructor(
    connection: Connection,
    text: string,
    kind: StatementKind,
    options: CallOptions,
    own: CheckedSettings,
    timeoutMs: number,
  ) {
    const { config, features, isReady, sessionState } = connection;
    const isInternalRead = options.isNested && kind.isRead;
    const shared = isInternalRead ? {} : (sessionState?.withoutAssigned(config.settings) ?? config.settings);
    const values = (this.values = { ...shared, ...own } as Record<string, string>);
    this.#connection = connection;
    if (options.isHandshake) return;
    // The client sends these by itself, but only in the URL.
    if (features.dropsParameters) {
      for (const [name, value] of Object.entries(config.clientSettings))
        if (features.hasSetting(name)) values[name] ??= value;
    }
    this.#neutralize(text, kind, options, own);
    if (config.compressesResults && kind.isQuery) this.#prefer('enable_http_compression', '1');
    // The hosts of a cluster or of a Replicated database get as long as the call has.
    if (!kind.isRead && timeoutMs < Infinity) {
      const [seconds, current] = [
        Math.ceil(timeoutMs / 1000),
        Number(features.setting('distributed_ddl_task_timeout')),
      ];
      if (current > 0 && seconds > current) this.#prefer('distributed_ddl_task_timeout', String(seconds));
    }
    const limit = Number(features.setting('max_query_size') ?? DEFAULT_MAX_QUERY_SIZE);
    if (text.length * 3 + ADDITIONS > limit && Buffer.byteLength(text) + ADDITIONS > limit) {
      this.#prefer('max_query_size', String(Buffer.byteLength(text) + ADDITIONS));
    }
    // The server's own guard, behind ours. Level 2 still takes settings, and comes last so that no profile undoes it.
    if (config.readonly && isReady && !isInternalRead && features.setting('readonly') === '0') values.readonly = '2';
  }

  /** Throws if a pinned setting may have changed the result. Call it for each block, and without one at the end. */
  check(rows: number, block?: Block): void {
    if (this.#pinned.length === 0) return;
    this.#hasNull ||= block !== undefined && holdsNull(block);
    const seen: Seen = { rows, hasNull: this.#hasNull, isComplete: block === undefined };
    const valueOf = (name: string): number => Number(this.#connection.features.setting(name));
    const [name] = this.#pinned.find(([, mayBeChanged]) => mayBeChanged(seen, valueOf)) ?? [];
    if (name !== undefined) throw pinnedError(this.#connection, name, 'may have changed this result');
  }

  /** For a result that cannot be looked into. */
  assertNeedsNoCheck(): void {
    const [name] = this.#pinned.at(0) ?? [];
    if (name !== undefined) throw pinnedError(this.#connection, name, 'could change this result');
  }

  /** Sends a value unless the application has chosen one, or the user may not. */
  #prefer(name: string, value: string): void {
    const { features, config, sessionState } = this.#connection;
    if (name in config.clientSettings || sessionState?.hasAssigned(name)) return;
    if (features.setting(name) !== value && features.canSet(name, value)) this.values[name] ??= value;
  }

  #neutralize(text: string, kind: StatementKind, { isRaw, isLookup }: CallOptions, own: CheckedSettings): void {
    const { config, features, sessionState } = this.#connection;
    const { values } = this;
    const isOwn = !isRaw && (isLookup || !kind.isRead);
    // A profile can change at any time. Only a query, which must be quick, relies on what was last seen of it.
    const isUnsure = (isOwn && !config.isEmbedded) || 'profile' in values || sessionState?.hasAssigned('profile');
    for (const [name, { value, reach, affects, ifPinned }] of NEUTRAL_SETTINGS) {
      const isChosen = name in values || name in config.clientSettings || sessionState?.hasAssigned(name);
      const differs = (features.setting(name) ?? value) !== value;
      if (!(isChosen || differs || isUnsure) || !features.hasSetting(name)) continue;
      const reaches =
        isOwn ||
        reach === 'all' ||
        (!isRaw &&
          (reach === 'generated' ||
            (reach === 'profile' && !isChosen) ||
            (name === 'use_query_cache' && isUncacheable(text))));
      if (!reaches || (name in own && !isLookup) || (affects && !affects(text, kind))) continue;
      if (features.canSet(name, value)) {
        if (features.acceptsSettings || differs || isChosen) values[name] = value;
      } else if (differs && ifPinned === 'warn') {
        warnOnce(this.#connection, { setting: name }, 'pinned setting may change results');
      } else if (differs && ifPinned !== undefined) {
        if (typeof ifPinned === 'function' && kind.isRead) this.#pinned.push([name, ifPinned]);
        else throw pinnedError(this.#connection, name, 'would change what this statement does');
      }
    }
  }
}

function holdsNull({ rows, columns }: Block): boolean {
  try {
    return columns.some(
      ({ typeName, data }) => typeName.includes('Nullable(') && Array.from(data.values(0, rows)).includes(null),
    );
  } catch (error) {
    // A column whose declared type has no NULL refuses one.
    if (error instanceof ValidationError) return true;
    throw error;
  }
}

import type { Connection } from '../../connection/connection';
import { isOn, type CheckedSettings } from '../../connection/options/settings';
import { pinnedError } from '../../connection/settings/statement-settings';
import type { ServerFeatures } from '../../drivers/features';

export const CONVERTS_TYPES = 'input_format_native_allow_types_conversion';
const FILLS_DEFAULTS = 'input_format_defaults_for_omitted_fields';
const DISTRIBUTED_WAITS = ['distributed_foreground_insert', 'insert_distributed_sync'];

/** How one request of an insert is to be treated. */
export interface InsertMode {
  readonly token: string;
  readonly isAsync: boolean;
  /** Whether the server may convert the columns, because the table's are known to be wider. */
  readonly converts: boolean;
  /** Whether a server without tokens would take the request for a retry of an earlier one. */
  readonly isRepeat: boolean;
  readonly mayBeDistributed: boolean;
  /** Whether some of its blocks lack columns that others have. */
  readonly omitsColumns: boolean;
}

const flag = (isSet: boolean): string => (isSet ? '1' : '0');

/** Otherwise a Distributed table answers once the rows are queued on its own disk. */
export function waitForShards(given: CheckedSettings, features: ServerFeatures): CheckedSettings {
  const name = DISTRIBUTED_WAITS.find((candidate) => features.hasSetting(candidate));
  return name === undefined || DISTRIBUTED_WAITS.some((alias) => alias in given) ? {} : { [name]: '1' };
}

/**
 * The settings that make an insert exact, stored when it returns, and safe to repeat. They are sent even where the
 * profile has the same values, because it can change at any time.
 * @param given The application's settings. They win over those that only waiting and retries rest on.
 */
export function insertSettings(connection: Connection, given: CheckedSettings, mode: InsertMode): CheckedSettings {
  const { features } = connection;
  // The server's refusal of the insert itself says more than one of a setting.
  if (!features.acceptsSettings) return {};
  const isAsync = features.canSet('async_insert', mode.isAsync) ? mode.isAsync : isOn(features.setting('async_insert'));
  const hasTokens = features.has('deduplicationTokens');
  const waiting: CheckedSettings = {
    ...(mode.mayBeDistributed && waitForShards(given, features)),
    ...(isAsync && { wait_for_async_insert: '1' }),
  };
  const deduplication: CheckedSettings = {
    // Without tokens, turning it on would drop the honest repeats of other processes.
    insert_deduplicate: hasTokens ? '1' : (features.setting('insert_deduplicate') ?? '1'),
    ...(!('insert_deduplicate' in given) && { deduplicate_insert: 'enable' }),
    // Some versions refuse the second together with asynchronous inserts.
    [isAsync ? 'async_insert_deduplicate' : 'deduplicate_blocks_in_dependent_materialized_views']: '1',
  };
  const wanted: CheckedSettings = {
    ...Object.fromEntries(Object.entries({ ...waiting, ...deduplication }).filter(([name]) => !(name in given))),
    async_insert: flag(isAsync),
    [CONVERTS_TYPES]: flag(mode.converts),
    input_format_null_as_default: '0',
    [FILLS_DEFAULTS]: '1',
    insert_deduplication_token: mode.token,
    ...(mode.isRepeat && { insert_deduplicate: '0' }),
  };
  const harmOf = (name: string): string | false =>
    (name in waiting && 'would let an insert resolve before its rows are stored') ||
    (name === FILLS_DEFAULTS && mode.omitsColumns && 'would store zeros in place of defaults') ||
    ((name === 'insert_deduplication_token' || (name === 'insert_deduplicate' && mode.isRepeat)) &&
      'could drop rows that equal earlier ones');
  return Object.fromEntries(
    Object.entries(wanted).filter(([name, value]) => {
      if (features.canSet(name, value)) return true;
      const harm = features.hasSetting(name) && harmOf(name);
      if (harm) throw pinnedError(connection, name, harm);
      return false;
    }),
  );
}

/** The setting, if any, with which the user or their profile has turned deduplication off. */
export function settingAgainstDeduplication(sent: CheckedSettings, features: ServerFeatures): string | undefined {
  const valueOf = (name: string): string | undefined => sent[name] ?? features.setting(name);
  if (valueOf('deduplicate_insert') === 'disable') return 'deduplicate_insert';
  const needed = isOn(valueOf('async_insert'))
    ? 'async_insert_deduplicate'
    : 'deduplicate_blocks_in_dependent_materialized_views';
  return ['insert_deduplicate', needed].find((name) => valueOf(name) !== undefined && !isOn(valueOf(name)));
}

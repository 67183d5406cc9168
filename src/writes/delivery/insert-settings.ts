import type { ServerFeatures } from '../../drivers/features';
import { isOn, type CheckedSettings } from '../../connection/options/settings';

/** How one request of an insert is to be treated. */
export interface InsertMode {
  readonly token: string;
  readonly isAsync: boolean;
  /** Whether the server may convert the columns, because the table's are known to be wider. */
  readonly converts: boolean;
  /** Whether a server without tokens would take the request for a retry of an earlier one. */
  readonly isRepeat: boolean;
  readonly mayBeDistributed: boolean;
}

/** The settings that make an insert exact, stored when it returns, and safe to repeat, around the user's own. */
export function insertSettings(given: CheckedSettings, mode: InsertMode, features: ServerFeatures): CheckedSettings {
  const flag = (isSet: boolean): string => (isSet ? '1' : '0');
  const changesDefaults = 'compatibility' in given || 'profile' in given;
  const known = (settings: CheckedSettings): CheckedSettings =>
    Object.fromEntries(
      // A setting that already has its value is left out, since a user's profile may forbid naming it.
      Object.entries(settings).filter(
        ([name, value]) =>
          features.hasSetting(name) && (changesDefaults || name in given || features.setting(name) !== value),
      ),
    );
  const sync = features.hasSetting('distributed_foreground_insert')
    ? 'distributed_foreground_insert'
    : 'insert_distributed_sync';
  const choosesSync = 'distributed_foreground_insert' in given || 'insert_distributed_sync' in given;
  const preferred = known({
    // Otherwise a Distributed table answers once the rows are queued on its own disk.
    ...(mode.mayBeDistributed && !choosesSync && { [sync]: '1' }),
    ...(mode.isAsync && { wait_for_async_insert: '1', async_insert_deduplicate: '1' }),
    // Some versions refuse this together with asynchronous inserts.
    ...(!mode.isAsync && { deduplicate_blocks_in_dependent_materialized_views: '1' }),
  });
  const required = known({
    async_insert: flag(mode.isAsync),
    input_format_native_allow_types_conversion: flag(mode.converts),
    input_format_null_as_default: '0',
    input_format_defaults_for_omitted_fields: '1',
    insert_deduplication_token: mode.token,
    ...(mode.isRepeat && { insert_deduplicate: '0' }),
  });
  return { ...preferred, ...given, ...required };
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

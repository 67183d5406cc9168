import type { StatementKind } from '../calls/statement-kind';

/** What has arrived of a result. */
export interface Seen {
  readonly rows: number;
  readonly hasNull: boolean;
  readonly isComplete: boolean;
}

/** A setting that would change what a statement means, or how its result is written. */
export interface NeutralSetting {
  /** The value with which it changes nothing. */
  readonly value: string;
  /**
   * The statements that it is kept from. Each level includes those after it.
   * - `all`: SQL that the application wrote, too.
   * - `generated`: the queries of the builder.
   * - `profile`: those too, unless the application itself has chosen the value.
   * - `own`: look-ups, and generated statements that write.
   */
  readonly reach: 'all' | 'generated' | 'profile' | 'own';
  /** Spares statements that it cannot affect. */
  readonly affects?: (text: string, kind: StatementKind) => boolean;
  /**
   * What to do where the user may not change it. By default nothing, because the server then fails aloud or is right.
   * A function tells whether a result may have been changed. A write has none to judge by, and is refused.
   */
  readonly ifPinned?: 'refuse' | 'warn' | ((seen: Seen, valueOf: (name: string) => number) => boolean);
}

const selects = (text: string, { isQuery, operation }: StatementKind): boolean =>
  isQuery || (operation === 'INSERT' && /\bSELECT\b/i.test(text));
const has =
  (pattern: RegExp) =>
  (text: string): boolean =>
    pattern.test(text);
const selectsWith =
  (pattern: RegExp) =>
  (text: string, kind: StatementKind): boolean =>
    selects(text, kind) && pattern.test(text);
const reads = (_text: string, { isRead }: StatementKind): boolean => isRead;
const readsSystem = selectsWith(/\bsystem`?\./);
const definesColumns = (text: string, { operation }: StatementKind): boolean =>
  operation === 'CREATE' ? !/^\W*CREATE\s+DATABASE\b/i.test(text) : /\b(?:ADD|MODIFY) COLUMN\b/i.test(text);

const stopsEarly: NeutralSetting = { value: 'throw', reach: 'profile', affects: selects, ifPinned: 'warn' };

/** Every setting that our statements are kept from. */
export const NEUTRAL_SETTINGS: ReadonlyMap<string, NeutralSetting> = new Map<string, NeutralSetting>([
  [
    'output_format_native_encode_types_in_binary_format',
    { value: '0', reach: 'all', affects: reads, ifPinned: 'refuse' },
  ],
  [
    'input_format_native_decode_types_in_binary_format',
    {
      value: '0',
      reach: 'all',
      affects: (text, kind) => kind.operation === 'INSERT' || text.includes('_list'),
      ifPinned: 'refuse',
    },
  ],
  ['output_format_native_use_flattened_dynamic_and_json_serialization', { value: '0', reach: 'all', affects: reads }],
  ['output_format_native_write_json_as_string', { value: '0', reach: 'profile', affects: reads }],
  ['http_write_exception_in_output_format', { value: '0', reach: 'all', affects: reads }],

  ['data_type_default_nullable', { value: '0', reach: 'generated', affects: definesColumns, ifPinned: 'refuse' }],
  [
    'aggregate_functions_null_for_empty',
    { value: '0', reach: 'generated', affects: has(/\bSELECT\b/i), ifPinned: ({ hasNull }) => hasNull },
  ],
  [
    'empty_result_for_aggregation_by_empty_set',
    {
      value: '0',
      reach: 'generated',
      affects: selectsWith(/\b(?:count|sum|avg|min|max|uniq|any|group|quantile|arg)\w*\(/i),
      ifPinned: ({ rows, isComplete }) => isComplete && rows === 0,
    },
  ],
  [
    'group_by_use_nulls',
    {
      value: '0',
      reach: 'generated',
      affects: has(/\b(?:ROLLUP|CUBE|GROUPING SETS)\b/i),
      ifPinned: ({ hasNull }) => hasNull,
    },
  ],
  ['prefer_column_name_to_alias', { value: '0', reach: 'generated', affects: selects, ifPinned: 'warn' }],
  ['join_default_strictness', { value: 'ALL', reach: 'profile', affects: has(/\bJOIN\b/i), ifPinned: 'warn' }],
  ['transform_null_in', { value: '0', reach: 'profile', affects: has(/\bIN\b/i), ifPinned: 'warn' }],

  [
    'limit',
    { value: '0', reach: 'profile', affects: selects, ifPinned: ({ rows }, valueOf) => !(rows < valueOf('limit')) },
  ],
  ['offset', { value: '0', reach: 'profile', affects: selects, ifPinned: 'refuse' }],
  [
    'result_overflow_mode',
    { ...stopsEarly, ifPinned: ({ rows }, valueOf) => rows >= (valueOf('max_result_rows') || Infinity) },
  ],
  ...['read', 'timeout', 'group_by', 'sort', 'distinct', 'set', 'join', 'transfer'].map(
    (step) => [`${step}_overflow_mode`, stopsEarly] as const,
  ),
  ['read_overflow_mode_leaf', stopsEarly],
  ['timeout_overflow_mode_leaf', stopsEarly],

  ['use_query_cache', { value: '0', reach: 'own', affects: selects }],
  ['additional_result_filter', { value: '', reach: 'own', affects: selects, ifPinned: 'warn' }],
  ['max_result_rows', { value: '0', reach: 'own', affects: selects }],
  ['max_result_bytes', { value: '0', reach: 'own', affects: selects }],
  ['max_rows_to_read', { value: '0', reach: 'own', affects: readsSystem }],
  ['max_bytes_to_read', { value: '0', reach: 'own', affects: readsSystem }],
]);

/** A server refuses to cache what a system table holds. */
export function isUncacheable(text: string): boolean {
  return text.includes('`system`.');
}

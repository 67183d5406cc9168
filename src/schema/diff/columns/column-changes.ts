import { quoteName, quoteString } from '../../../types/names/quoting';
import { isLosslessChange } from '../../../types/widening';
import { columnSql, keepsNested, settingsSql } from '../../definition/ddl';
import { holdsRows, isMergeTree, isStored, labelOf } from '../../definition/definition';
import type { ColumnDefinition, Definition, SettingList } from '../../definition/definition';
import { namesInSql } from '../../definition/tokens';
import { alter, ifClause, type AlterOptions, type Change, type Comparison } from '../change';
import { lostMembers, renumbersLabels, intermediateType } from './conversion';
import { expiryChecks } from './expiry';
import { inDependencyOrder } from '../dependants/order';
import { borrowsDefault, materializing, unmaterializedLoss, zeroDefault } from './materialize-defaults';
import type { ColumnMatch, ColumnPair } from './match';
import { renamesOf } from './renames';
import { volatileWrites } from './volatile';
import { withoutStars } from '../dependants/stale-views';

/** The settings to set and to reset. */
export function settingChanges(from: SettingList = new Map(), to: SettingList = new Map()): [SettingList, string[]] {
  const changed = [...to].filter(([name, value]) => from.get(name) !== value);
  return [new Map(changed), [...from.keys()].filter((name) => !to.has(name))];
}

/** Why a column's new type or kind can lose its values, if it can. */
export function lossIn({ from, to }: ColumnPair, table: Definition): string | undefined {
  if (!holdsRows(table) || !isStored(from)) return undefined;
  if (!isStored(to)) return `An ${to.defaultKind} column stores nothing, so the values of ${from.name} are deleted.`;
  if (isLosslessChange(from.type, to.type)) return undefined;
  if (renumbersLabels(from.type, to.type)) {
    return `The values of ${from.name} keep their labels and get new numbers, so they sort and cast differently.`;
  }
  const lost = lostMembers(from.type, to.type);
  if (lost.length > 0) return `The ${lost.join(' and ')} values of ${from.name} become NULL.`;
  return `${to.type} cannot hold every value of ${from.type}.`;
}

export function replacesEphemeral({ from, to }: ColumnPair): boolean {
  return from.defaultKind === 'EPHEMERAL' && (to.defaultKind !== 'EPHEMERAL' || from.expression !== to.expression);
}

/** @param from The column once its default is materialized. */
function modifications(pair: ColumnPair, comparison: Comparison, from = pair.from): Change[] {
  const { from: table, destination } = comparison;
  const { to } = pair;
  const { name, type, defaultKind, expression } = to;
  const [column, label] = [quoteName(name), `${labelOf(table)}.${name}`];
  const isModern = destination.features.has('modernDdl');
  const changes: Change[] = [];
  const add = (action: string, description: string, options?: AlterOptions): void =>
    void changes.push({ ...alter(table, action, description, options), column: name });
  const modify = (clause: string, what: string, options?: AlterOptions): void =>
    add(`MODIFY COLUMN ${column} ${clause}`, `Change the ${what} of ${label}`, options);
  // MODIFY COLUMN keeps whatever it does not mention.
  const remove = (word: string, loses?: string): void =>
    add(`MODIFY COLUMN ${column} REMOVE ${word}`, `Remove the ${word} of ${label}`, { loses });

  // There is no REMOVE EPHEMERAL, and such a column has no values to lose.
  if (replacesEphemeral(pair)) {
    add(`DROP COLUMN ${column}, ADD COLUMN ${columnSql(to)}`, `Replace the ephemeral column ${label}`);
    return [...changes, ...volatileWrites([to], comparison)];
  }
  const isRetyped = from.type !== type;
  const losesDefault = from.defaultKind !== undefined && defaultKind === undefined;
  const unmaterialized = unmaterializedLoss(pair, comparison);
  const borrows = borrowsDefault(pair, comparison);
  if (isModern && losesDefault && !borrows) remove(from.defaultKind, unmaterialized);
  if (from.codec && !to.codec) remove('CODEC');
  if (from.ttl && !to.ttl) remove('TTL');
  if (from.statistics && from.statistics !== to.statistics) {
    add(`DROP STATISTICS ${column}`, `Drop the statistics of ${label}`);
  }
  const isRedefined = from.defaultKind !== defaultKind || from.expression !== expression;
  const codec = from.codec === to.codec ? undefined : to.codec;
  if (isRetyped || (isRedefined && !(isModern && losesDefault))) {
    const loss = [lossIn(pair, table), unmaterialized].filter(Boolean).join(' ') || undefined;
    const zeroed =
      borrows && loss && ' NULL becomes zero or empty: UPDATE those rows first to give them another value.';
    const loses = zeroed ? loss + zeroed : loss;
    const intermediate = isMergeTree(table.storage?.engine) && isStored(from) && intermediateType(from.type, type);
    if (intermediate)
      add(`MODIFY COLUMN ${column} ${intermediate}`, `Convert ${label} through ${intermediate}`, { loses });
    const definition = columnSql({ name, type, codec, ...(borrows ? zeroDefault(type) : { defaultKind, expression }) });
    const description = isRetyped ? `Change ${label} from ${from.type} to ${type}` : `Change the default of ${label}`;
    add(`MODIFY COLUMN ${definition}`, description, { loses });
    if (borrows && defaultKind) modify(`${type} ${defaultKind} ${expression}`, 'default');
    else if (borrows) remove('DEFAULT');
  } else if (codec) modify(`CODEC(${codec})`, 'codec');
  if (to.ttl && to.ttl !== from.ttl) {
    modify(`${type} TTL ${to.ttl}`, 'TTL', { loses: 'Values that have expired under the new TTL are deleted.' });
  }
  if (to.statistics && from.statistics !== to.statistics) {
    add(`ADD STATISTICS ${column} TYPE ${to.statistics}`, `Add statistics for ${label}`);
  }
  const [set, reset] = settingChanges(from.settings, to.settings);
  if (set.size > 0) modify(`MODIFY SETTING ${settingsSql(set)}`, 'settings');
  if (reset.length > 0) modify(`RESET SETTING ${reset.join(', ')}`, 'settings');
  if (from.comment !== to.comment) {
    add(`COMMENT COLUMN ${column} ${quoteString(to.comment ?? '')}`, `Change the comment of ${label}`, {
      isLocal: true,
    });
  }
  return changes;
}

const usedBy = (column: ColumnDefinition): string[] => [...namesInSql(column.expression), ...namesInSql(column.ttl)];

/** The ADD COLUMN actions that put each column in its declared place, and after the columns that it uses. */
export function additions(
  added: readonly ColumnDefinition[],
  { to, destination }: Comparison,
): { column: ColumnDefinition; action: string }[] {
  const missing = new Set(added);
  const isModern = destination.features.has('modernDdl');
  const listOf = ({ defaultKind }: ColumnDefinition): string => defaultKind ?? 'DEFAULT';
  return inDependencyOrder(added, ({ name }) => name, usedBy).map((column) => {
    // An old server keeps MATERIALIZED and ALIAS columns in lists of their own.
    const mayFollow = (other: ColumnDefinition): boolean => isModern || listOf(other) === listOf(column);
    const before = to.columns
      .slice(0, to.columns.indexOf(column))
      .findLast((other) => !missing.has(other) && mayFollow(other));
    missing.delete(column);
    const place = before ? ` AFTER ${quoteName(before.name)}` : isModern ? ' FIRST' : '';
    const settings = keepsNested([column]) ? ' SETTINGS flatten_nested = 0' : '';
    // After a bare EPHEMERAL, the server takes AFTER for the default.
    const isBare = column.defaultKind === 'EPHEMERAL' && column.expression === undefined;
    const definition = columnSql(isBare ? { ...column, expression: zeroDefault(column.type).expression } : column);
    return {
      column,
      action: `ADD COLUMN ${ifClause('IF NOT EXISTS', destination)}${definition}${place}${settings}`,
    };
  });
}

export function columnChanges({ kept, added, dropped }: ColumnMatch, comparison: Comparison): Change[] {
  const { from: table, destination } = comparison;
  const label = labelOf(table);
  const ifExists = ifClause('IF EXISTS', destination);
  const renames = [...renamesOf(comparison.to, table).keys()].map((old) => {
    const pair = kept.find(({ from }) => from.name === old)!;
    const action = `RENAME COLUMN ${ifExists}${quoteName(old)} TO ${quoteName(pair.to.name)}`;
    return { ...alter(table, action, `Rename ${label}.${old} to ${pair.to.name}`), column: pair.to.name };
  });
  const writes = kept.map((pair) => materializing(pair, comparison));
  const ttls = kept.flatMap(({ from, to }) => (to.ttl && to.ttl !== from.ttl ? [to.ttl] : []));
  const drops = inDependencyOrder(dropped, ({ name }) => name, usedBy)
    .reverse()
    .map((column) => ({
      column: column.name,
      ...alter(table, `DROP COLUMN ${ifExists}${quoteName(column.name)}`, `Drop the column ${label}.${column.name}`, {
        isLate: true,
        loses:
          holdsRows(table) && isStored(column)
            ? `The values of ${column.name} are deleted. If it has a new name, declare that with renamedFrom.`
            : undefined,
      }),
    }));
  return [
    ...renames,
    ...additions(added, comparison).map(({ column: { name }, action }) => ({
      ...alter(table, action, `Add the column ${label}.${name}`),
      column: name,
    })),
    ...volatileWrites(added, comparison),
    // An old server ignores the comment of a column that it adds.
    ...(destination.features.has('modernDdl') ? [] : added).flatMap((to) =>
      modifications({ from: { ...to, comment: undefined }, to }, comparison),
    ),
    ...expiryChecks(ttls, added, comparison),
    ...writes.flatMap(({ changes }) => changes),
    ...kept.flatMap((pair, index) => modifications(pair, comparison, writes[index].materialized)),
    ...withoutStars(drops, { kept, added, dropped }, comparison),
  ];
}

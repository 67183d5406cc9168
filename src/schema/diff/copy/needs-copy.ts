import { isLosslessChange } from '../../../types/widening';
import { columnSql, elementSql, engineSql } from '../../definition/ddl';
import { holdsRows, isMergeTree, isStored, type Definition, type StorageDefinition } from '../../definition/definition';
import { keyParts, namesInSql, piecesOf } from '../../definition/tokens';
import type { Comparison } from '../change';
import { replacesEphemeral, settingChanges } from '../columns/column-changes';
import { isConverted, matchColumns, type ColumnPair } from '../columns/match';
import { lostMembers, intermediateType } from '../columns/conversion';

const KEYS = { orderBy: 'sorting key', partitionBy: 'partition key', primaryKey: 'primary key' } as const;
const FIXED_SETTING =
  /^(index_granularity(_bytes)?|enable_mixed_granularity_parts|add_minmax_index_for_\w+|table_disk)$/;

/** The columns that the keys and the engine's arguments use. */
function keyColumns({ orderBy, partitionBy, primaryKey, sampleBy, args, engine }: StorageDefinition): string[] {
  const usesArguments = isMergeTree(engine) && !engine.includes('Summing');
  const sharding = engine === 'Distributed' ? args[3] : undefined;
  return [orderBy, partitionBy, primaryKey, sampleBy, sharding, ...(usesArguments ? args : [])].flatMap(namesInSql);
}

/** A type without what leaves its values, and so their order, as they are. */
function storedForm(type: string): string {
  return type
    .replace(/^LowCardinality\((.*)\)$/s, '$1')
    .replace(/^(DateTime)\('.*'\)$|^(DateTime64\(\d), '.*'(\))$/, '$1$2$3');
}

/** Whether ALTER can give a new type to a column that a key or the engine uses. */
function canRetypeKey({ from, to }: ColumnPair, { from: table, destination }: Comparison): boolean {
  const { orderBy, partitionBy, primaryKey, sampleBy, args, engine } = table.storage!;
  const family = (type: string): string => type.split('(')[0];
  const isWider = isLosslessChange(from.type, to.type);
  if (!isMergeTree(engine) || (/^Enum/.test(from.type) && family(from.type) === family(to.type) && isWider))
    return true;
  if (!destination.features.has('modernDdl')) return false;
  const uses = (part: string): boolean => namesInSql(part).includes(from.name);
  const parts = [orderBy, partitionBy, primaryKey, sampleBy].flatMap(keyParts).filter(uses);
  const isVersion = args.findIndex(uses) === (engine.endsWith('ReplacingMergeTree') ? 0 : 1);
  if (isVersion && parts.length === 0 && isWider && /^(U?Int)\d+ \1\d+$/.test(`${from.type} ${to.type}`)) return true;
  // An expression such as toDate(at) would give other keys in another zone.
  const isBare = parts.every((part) => piecesOf(part).length === 1);
  const isSameKind = !args.some(uses) || (isVersion && family(from.type) === family(to.type));
  return isBare && isSameKind && storedForm(from.type) === storedForm(to.type);
}

/** The new columns at the end of the sorting key, if ALTER can add them there. */
export function sortingKeyExtension(comparison: Comparison): string[] | undefined {
  const [from, to] = [comparison.from.storage!, comparison.to.storage!];
  const added = matchColumns(comparison).added.filter(({ defaultKind }) => defaultKind === undefined);
  const [before, after] = [keyParts(from.orderBy), keyParts(to.orderBy)];
  const bare = (part: string): string => part.replaceAll('`', '');
  const extension = after.slice(before.length).map((part) => added.find(({ name }) => name === bare(part))?.name);
  const isPossible =
    comparison.destination.features.has('modernDdl') &&
    to.primaryKey === (from.primaryKey ?? from.orderBy) &&
    before.every((part, index) => bare(part) === bare(after[index] ?? '')) &&
    extension.length > 0;
  return isPossible && extension.every((name) => name !== undefined) ? extension : undefined;
}

/** Why ALTER cannot make a column's change, if it cannot. */
export function columnCopyReason(pair: ColumnPair, comparison: Comparison): string | undefined {
  const [{ from, to }, { from: table, destination }] = [pair, comparison];
  if (isConverted(pair, table)) return `${from.name} is converted by ${to.convert}`;
  const isRenamed = from.name !== to.name;
  if (isRenamed && !destination.features.has('renameColumn')) return `this server cannot rename ${from.name}`;
  const nestOf = (name: string): string => name.slice(0, name.indexOf('.') + 1);
  if (nestOf(from.name) !== nestOf(to.name)) return `${from.name} cannot be renamed into or out of a Nested`;
  if (holdsRows(table) && isStored(from) && lostMembers(from.type, to.type).length > 0) {
    return `the Variant ${from.name} loses a member`;
  }
  // Its ALTER changes the description of the rows, and never the rows.
  if (table.storage!.engine === 'Memory' && isStored(to)) {
    if (isRenamed && isStored(from)) return `the engine Memory forgets the values of ${from.name} when it is renamed`;
    if (intermediateType(from.type, to.type)) return `the engine Memory cannot convert ${from.name}`;
    if (from.defaultKind === 'ALIAS') return `the engine Memory cannot store the alias ${from.name} for its rows`;
  }
  const isUsed = (): boolean => table.columns.some(({ expression }) => namesInSql(expression).includes(to.name));
  if (replacesEphemeral({ from, to }) && isUsed()) return `other columns use the ephemeral ${from.name}, which changes`;
  if (!isRenamed && from.type === to.type) return undefined;
  const { engine, args } = table.storage!;
  if (isRenamed && engine.endsWith('SummingMergeTree') && args.flatMap(namesInSql).includes(from.name))
    return `${from.name} is summed by the engine, and is renamed`;
  if (!keyColumns(table.storage!).includes(from.name)) return undefined;
  if (isRenamed) return `${from.name} is part of a key, and is renamed`;
  return canRetypeKey(pair, comparison)
    ? undefined
    : `${from.name} is part of a key, and changes from ${from.type} to ${to.type}`;
}

/** The settings of a table that ALTER cannot change. */
export function isFixedSetting(name: string, { from, destination }: Comparison): boolean {
  return FIXED_SETTING.test(name) || !isMergeTree(from.storage?.engine) || !destination.features.has('modernDdl');
}

function structureOf({ columns, elements }: Definition): string {
  return [...columns.map((column) => columnSql({ ...column, comment: undefined })), ...elements.map(elementSql)]
    .sort()
    .join();
}

function engineCopyReason(comparison: Comparison): string | undefined {
  const { from, to, destination } = comparison;
  const { engine } = from.storage!;
  if (isMergeTree(engine)) return undefined;
  const altersColumns = ['Null', 'Distributed', ...(destination.features.has('modernDdl') ? ['Memory'] : [])].includes(
    engine,
  );
  const fixedPart = (table: Definition): string => structureOf(altersColumns ? { ...table, columns: [] } : table);
  return fixedPart(from) === fixedPart(to) ? undefined : `the engine ${engine} cannot alter its structure`;
}

/** What keeps a table from being changed in place, each as a clause of a sentence. */
export function copyReasons(comparison: Comparison): string[] {
  const [from, to] = [comparison.from.storage, comparison.to.storage];
  if (from === undefined || to === undefined) return ['it is a table function on one side only'];
  const engineOf = (storage: StorageDefinition): string => engineSql({ ...storage, replica: undefined });
  const isExtended = from.orderBy !== to.orderBy && sortingKeyExtension(comparison) !== undefined;
  const keys = (Object.keys(KEYS) as (keyof typeof KEYS)[]).filter((key) => {
    if (isMergeTree(from.engine) !== isMergeTree(to.engine)) return false;
    if (key === 'partitionBy') return from[key] !== to[key];
    if (key === 'orderBy') return from[key] !== to[key] && !isExtended;
    return (
      (from.primaryKey ?? from.orderBy) !== (to.primaryKey ?? to.orderBy) && (from.orderBy === to.orderBy || isExtended)
    );
  });
  const keyText = (storage: StorageDefinition, key: keyof typeof KEYS): string =>
    storage[key] ?? (key === 'primaryKey' ? 'the sorting key' : 'none');
  const [set, reset] = settingChanges(from.settings, to.settings);
  const settings = from.engine === to.engine ? [...set.keys(), ...reset] : [];
  const altersSampling = comparison.destination.features.has('modernDdl');
  return [
    engineOf(from) === engineOf(to)
      ? engineCopyReason(comparison)
      : `its engine changes from ${engineOf(from)} to ${engineOf(to)}`,
    ...keys.map((key) => `its ${KEYS[key]} changes from ${keyText(from, key)} to ${keyText(to, key)}`),
    from.sampleBy === to.sampleBy || altersSampling ? undefined : 'its sampling key changes',
    ...settings.filter((name) => isFixedSetting(name, comparison)).map((name) => `its setting ${name} changes`),
    ...matchColumns(comparison).kept.map((pair) => columnCopyReason(pair, comparison)),
  ].filter((reason) => reason !== undefined);
}

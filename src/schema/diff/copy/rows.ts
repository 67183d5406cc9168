import { quoteName } from '../../../types/names/quoting';
import { isLosslessChange } from '../../../types/widening';
import { nameSql } from '../../definition/ddl';
import { isMergeTree, plainEngine, type Definition } from '../../definition/definition';
import { renameColumns } from '../../definition/localize';
import { keyParts, namesInSql } from '../../definition/tokens';
import { isConverted, matchColumns } from '../columns/match';
import { renamesOf } from '../columns/renames';
import { canonical } from '../compare/canonical';

/** How a copy reads the old table, so that FINAL reads the same rows from the new one. */
export type Reading =
  /** The stored rows, in any order. */
  | 'stored'
  /** The stored rows, in the order of their inserts, which decides how they merge. */
  | 'inOrder'
  /** What merges would leave. They never join two partitions. */
  | 'merged'
  /** What FINAL reads: one row for a key, whatever partitions it is in. */
  | 'final';

/** A table with the one that its rows go to. */
export type Tables = Readonly<Record<'from' | 'to', Definition>>;

const SORT_IN_MEMORY_BYTES = 1_000_000_000;

/** `Replacing` for a ReplicatedReplacingMergeTree. Empty for an engine that merges no rows. */
export function mergeKind({ storage }: Definition): string {
  return isMergeTree(storage?.engine) ? plainEngine(storage!.engine).replace('MergeTree', '') : '';
}

/** The parts of a key of the old table and of the new, as text that is equal for those that tell the same rows apart. */
function partsOf({ from, to }: Tables, keyOfTable: (table: Definition) => string | undefined): [string[], string[]] {
  const renames = renamesOf(to, from);
  const altered = matchColumns({ from, to })
    .kept.filter((pair) => isConverted(pair, from) || !isLosslessChange(pair.from.type, pair.to.type))
    .map((pair) => pair.to.name);
  const spell = (part: string, side: string): string =>
    canonical(part.replace(/ (ASC|DESC)$/i, '')) +
    (namesInSql(part).some((name) => altered.includes(name)) ? side : '');
  return [
    keyParts(renameColumns(keyOfTable(from) ?? '', renames)).map((part) => spell(part, ' before')),
    keyParts(keyOfTable(to)).map((part) => spell(part, ' after')),
  ];
}

const sortingKey = ({ storage }: Definition): string | undefined => storage?.orderBy;

/** Whether rows that the old sorting key tells apart stay apart. */
export function keepsKeysApart(tables: Tables): boolean {
  const [before, after] = partsOf(tables, sortingKey);
  return before.every((part) => after.includes(part));
}

/** Whether the new table merges the same rows, in the same way and the same partitions. */
function mergesAlike(tables: Tables): boolean {
  const { from, to } = tables;
  const [before, after] = partsOf(tables, sortingKey);
  const isKept = (keyOfTable: (table: Definition) => string | undefined): boolean =>
    new Set(partsOf(tables, keyOfTable).map(String)).size === 1;
  // Where versions tie, FINAL takes the last partition, and the order of those goes by their type.
  const isRetyped = matchColumns(tables).kept.some(
    (pair) => pair.from.type !== pair.to.type && namesInSql(from.storage!.partitionBy).includes(pair.from.name),
  );
  return (
    mergeKind(from) === mergeKind(to) &&
    keepsKeysApart(tables) &&
    after.every((part) => before.includes(part)) &&
    isKept(({ storage }) => storage!.args.join()) &&
    isKept(({ storage }) => storage!.partitionBy) &&
    !isRetyped
  );
}

export function readingOf(tables: Tables): Reading {
  const { from, to } = tables;
  const kind = mergeKind(from);
  if (kind === '') {
    const lastRowWins = /^(Replacing|Collapsing|Coalescing)$/.test(mergeKind(to));
    return lastRowWins && isMergeTree(from.storage?.engine) ? 'inOrder' : 'stored';
  }
  // Each row is a share of a total, and FINAL would move that of one partition into another.
  if (/^(Summing|Aggregating|Graphite)$/.test(kind)) return 'merged';
  // FINAL would leave out the rows that cancel those of other partitions.
  return mergesAlike(tables) ? (kind === 'Collapsing' ? 'inOrder' : 'merged') : 'final';
}

/** The pieces of the SELECT that reads a table in some way. */
export function readingSql(table: Definition, reading: Reading): { from: string; order: string[]; settings: string[] } {
  const isFinal = reading === 'merged' || reading === 'final';
  const from = `${nameSql(table)}${isFinal ? ' FINAL' : ''}`;
  if (isFinal) {
    return { from, order: [], settings: [`do_not_merge_across_partitions_select_final = ${+(reading === 'merged')}`] };
  }
  if (reading === 'stored') return { from, order: [], settings: [] };
  return {
    from,
    // The second field of a part's name is the number of its first insert.
    order: ["ORDER BY _partition_id, toUInt64(splitByChar('_', _part)[2]), _part_offset"],
    settings: ['final = 0', 'max_insert_threads = 1', `max_bytes_before_external_sort = ${SORT_IN_MEMORY_BYTES}`],
  };
}

/**
 * The condition for the rows that mark a key as deleted, which FINAL hides. They keep an older version that arrives
 * late, or that lies in another partition, from coming back. Undefined where the new table has no use for them.
 */
export function deletionMarks(tables: Tables, reading: Reading): string | undefined {
  const { from, to } = tables;
  const [before, after] = partsOf(tables, ({ storage }) => storage?.args.join());
  const isAlike = [from, to].every((table) => mergeKind(table) === 'Replacing') && String(before) === String(after);
  if (!isAlike || before.length < 2 || !keepsKeysApart(tables)) return undefined;
  const parts = keyParts(from.storage!.orderBy).map((part) => part.replace(/ (ASC|DESC)$/i, ''));
  const key = `tuple(${[...(reading === 'merged' ? [quoteName('_partition_id')] : []), ...parts].join(', ')})`;
  const [table, isDeleted] = [nameSql(from), from.storage!.args[1]];
  return (
    `${isDeleted} = 1 AND ${key} NOT IN (\n` +
    `  SELECT ${key} FROM ${table} FINAL WHERE ${key} IN (SELECT ${key} FROM ${table} WHERE ${isDeleted} = 1)\n)`
  );
}

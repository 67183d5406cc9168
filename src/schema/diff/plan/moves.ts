import type { EntityMetadata } from '../../../metadata/entity-metadata';
import { quoteName } from '../../../types/names/quoting';
import { keyOf, labelOf, type Definition } from '../../definition/definition';
import { alter, type Change, type Comparison } from '../change';
import { matchColumns } from '../columns/match';
import { renamesOf, undoingRenames } from '../columns/renames';
import type { Edit } from '../dependants/conflicts';
import type { Graph } from '../dependants/graph';
import { isSame } from '../object-changes';

/** Compares an object with what it should become. The two have one name. */
export type Compare = (live: Definition, wanted: Definition) => Comparison;

/** One object's way from how it is to how it should be. */
export interface Move {
  /** Whose routing the steps follow. An object that no entity declares follows the one that it changes with. */
  readonly entity?: EntityMetadata;
  /** The object as it is, under the name that it has. Absent for one that is created. */
  readonly live?: Definition;
  /** Absent for one that is dropped. */
  readonly wanted?: Definition;
  /** Present where both are. */
  readonly comparison?: Comparison;
  /** What has to happen before the comparison holds. */
  readonly first?: readonly Change[];
}

/** The object as a move leaves it. */
export const outcomeOf = ({ comparison, wanted }: Move): Definition | undefined => comparison?.to ?? wanted;

/** The object that a move is about, under its new name if it has one. */
export const subjectOf = (move: Move): Definition => outcomeOf(move) ?? move.live!;

export function isRename({ live, wanted }: Move): boolean {
  return live !== undefined && wanted !== undefined && keyOf(live) !== keyOf(wanted);
}

/** Whether a move changes an object that exists. */
export function isEdit(move: Move): boolean {
  const { live, comparison } = move;
  return live !== undefined && (comparison === undefined || isRename(move) || !isSame(comparison.from, comparison.to));
}

export function editOf({ live, comparison }: Move): Edit {
  if (comparison === undefined) return { before: live!, kept: [], added: [], dropped: [] };
  return { before: live!, after: comparison.to, ...matchColumns(comparison) };
}

/** The objects after some moves. */
export function graphAfter(before: Graph, moves: readonly Move[]): Graph {
  const effective = moves.filter((move) => move.live === undefined || isEdit(move));
  return before.with(
    effective.flatMap((move) => outcomeOf(move) ?? []),
    effective.flatMap(({ live }) => live ?? []),
  );
}

/** The move that takes another back. */
export function inverseOf({ entity, live, wanted, comparison }: Move, compare: Compare): Move {
  if (comparison === undefined) return { entity, live: wanted, wanted: live };
  const renames = renamesOf(comparison.wanted, live!);
  const former = undoingRenames(live!, renames);
  // A new column may have taken the name that a renamed one gets back.
  const isInTheWay = (name: string): boolean => renames.has(name) && ![...renames.values()].includes(name);
  const columns = comparison.to.columns.map((column) => ({ ...column, renamedFrom: undefined, convert: undefined }));
  const current = { ...comparison.to, columns: columns.filter(({ name }) => !isInTheWay(name)) };
  const renamed = { ...current, name: former.name };
  const first = (current.kind === 'TABLE' && current.storage?.engine !== 'Buffer' ? columns : [])
    .filter(({ name }) => isInTheWay(name))
    .map(({ name }) =>
      alter(renamed, `DROP COLUMN ${quoteName(name)}`, `Drop the column ${labelOf(renamed)}.${name}`, {
        loses: `The values of ${name} are deleted.`,
      }),
    );
  return { entity, live: current, wanted: former, first, comparison: compare(renamed, former) };
}

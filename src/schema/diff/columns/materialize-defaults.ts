import { quoteName, quoteString } from '../../../types/names/quoting';
import type { Destination } from '../../declare/declaration';
import { columnSql } from '../../definition/ddl';
import { isMergeTree, isStored, labelOf, type ColumnDefinition, type Definition } from '../../definition/definition';
import { namesInSql } from '../../definition/tokens';
import { alter, type Change, type Comparison } from '../change';
import type { ColumnPair } from './match';
import { isNullable } from './conversion';

/** A default that gives what a column without one has. */
export function zeroDefault(type: string): Pick<ColumnDefinition, 'defaultKind' | 'expression'> {
  return { defaultKind: 'DEFAULT', expression: `defaultValueOfTypeName(${quoteString(type)})` };
}

/** The columns of a table that an expression reads. */
export function columnsIn(expression: string | undefined, { columns }: Definition): ColumnDefinition[] {
  const names = namesInSql(expression);
  return columns.filter(({ name }) => names.includes(name));
}

/**
 * Whether a column stops being Nullable under a default of zero. The server wants to know what NULL becomes, and its
 * mutation sticks on a default that reads another column.
 */
export function borrowsDefault({ from, to }: ColumnPair, comparison: Comparison): boolean {
  if (!comparison.destination.features.has('modernDdl') || !isNullable(from.type) || isNullable(to.type)) return false;
  return to.defaultKind === undefined || (isStored(to) && columnsIn(to.expression, comparison.to).length > 0);
}

/** Whether rows from before a column was added, which compute it when they are read, would show other values. */
function showsInOldRows(pair: ColumnPair, comparison: Comparison): boolean {
  const { from, to } = pair;
  if (!isStored(to) || from.defaultKind === 'EPHEMERAL') return false;
  const isChangedAlias = ({ name, defaultKind, expression }: ColumnDefinition): boolean =>
    defaultKind === 'ALIAS' &&
    comparison.to.columns.some((other) => other.name === name && other.expression !== expression);
  return (
    from.expression !== to.expression ||
    (from.expression !== undefined && borrowsDefault(pair, comparison)) ||
    columnsIn(from.expression, comparison.from).some(isChangedAlias)
  );
}

function needsMaterializing(pair: ColumnPair, comparison: Comparison): boolean {
  const { engine, args, orderBy, primaryKey = orderBy, partitionBy } = comparison.from.storage!;
  // These are as old as the table, so every part has them.
  const original = [primaryKey, partitionBy, ...args].flatMap(namesInSql);
  return isMergeTree(engine) && !original.includes(pair.from.name) && showsInOldRows(pair, comparison);
}

/** Why a new default can change the values of old rows, where no mutation can store them first. */
export function unmaterializedLoss(pair: ColumnPair, comparison: Comparison): string | undefined {
  if (!needsMaterializing(pair, comparison)) return undefined;
  const { from: table, destination } = comparison;
  const { name, expression } = pair.from;
  const isInput = (column: ColumnDefinition): boolean =>
    column.defaultKind === 'MATERIALIZED' && namesInSql(column.expression).includes(pair.to.name);
  const reason = namesInSql(table.storage!.orderBy).includes(name)
    ? 'it is in the sorting key'
    : columnsIn(expression, table).some(({ defaultKind }) => defaultKind === 'EPHEMERAL')
      ? 'it reads an ephemeral column'
      : !destination.features.has('modernDdl') && table.columns.some(isInput)
        ? 'this server would compute the columns that read it again'
        : undefined;
  return (
    reason &&
    `Rows from before ${name} was added, if there are any, take its new default. Their values cannot be stored first: ${reason}.`
  );
}

/** Writes a column into the parts that lack it. */
export function materialize(name: string, table: Definition, { features }: Destination): Change {
  const column = quoteName(name);
  const action = features.has('modernDdl') ? `MATERIALIZE COLUMN ${column}` : `UPDATE ${column} = ${column} WHERE 1`;
  return alter(table, action, `Store ${labelOf(table)}.${name} in the parts that lack it`);
}

/** The steps that write a column into the parts that lack it before its default changes, and the column after them. */
export function materializing(
  pair: ColumnPair,
  comparison: Comparison,
): { changes: Change[]; materialized: ColumnDefinition } {
  const { from: table, destination } = comparison;
  const { from, to } = pair;
  if (!needsMaterializing(pair, comparison) || unmaterializedLoss(pair, comparison))
    return { changes: [], materialized: from };
  const label = `${labelOf(table)}.${to.name}`;
  const isModern = destination.features.has('modernDdl');
  // Only under DEFAULT does the server keep the values that parts have already.
  const { defaultKind, expression } = {
    ...zeroDefault(from.type),
    ...(from.expression && { expression: from.expression }),
  };
  const isReady = from.defaultKind === 'DEFAULT' || (!isModern && from.defaultKind === undefined);
  const definition = columnSql({ name: to.name, type: from.type, defaultKind, expression });
  return {
    changes: [
      ...(isReady
        ? []
        : [alter(table, `MODIFY COLUMN ${definition}`, `Make the present values of ${label} its DEFAULT`)]),
      materialize(to.name, table, destination),
    ],
    materialized: isReady ? from : { ...from, defaultKind, expression },
  };
}

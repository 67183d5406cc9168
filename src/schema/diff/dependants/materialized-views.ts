import { quoteName } from '../../../types/names/quoting';
import { isLosslessChange } from '../../../types/widening';
import { keyOf, labelOf, type Definition } from '../../definition/definition';
import { hasWords, namesInSql, piecesOf, splitList, textOf, valueOf, type Piece } from '../../definition/tokens';
import type { ColumnPair } from '../columns/match';

/** A materialized view that a table's inserts pass through, and the table that it fills, as a plan leaves them. */
export interface Feed {
  readonly view: Definition;
  readonly target?: Definition;
}

/** A column of a view's result that comes from a column of its source. */
export interface Output {
  readonly name: string;
  /** Whether it is that column as it is. */
  readonly isBare: boolean;
}

function selectList(query: string): Piece[][] {
  const pieces = piecesOf(query);
  const start = pieces.findIndex((_, at) => hasWords(pieces, at, 'SELECT')) + 1;
  const end = pieces.findIndex((_, at) => at > start && hasWords(pieces, at, 'FROM'));
  return splitList(pieces.slice(start + +hasWords(pieces, start, 'DISTINCT'), end < 0 ? undefined : end));
}

const isStar = (item: readonly Piece[]): boolean =>
  item[0]?.text === '*' || (item[1]?.text === '.' && item[2]?.text === '*');

export function selectsAll({ view }: Definition): boolean {
  return selectList(view!.query).some(isStar);
}

/** A view's query with some columns left out of its `*`. */
export function queryWithout({ view }: Definition, columns: readonly string[]): string {
  const stars = selectList(view!.query)
    .filter(isStar)
    .map((item) => item.find(({ text }) => text === '*')!.start + 1);
  const except = ` EXCEPT (${columns.map(quoteName).join(', ')})`;
  return stars.reduceRight((query, at) => query.slice(0, at) + except + query.slice(at), view!.query);
}

/** What a view's query makes of a column, as far as its text shows. */
export function outputsOf({ view }: Definition, column: string): Output[] {
  return selectList(view!.query).flatMap((item): Output[] => {
    if (isStar(item)) return [{ name: column, isBare: true }];
    const value = item.slice(0, hasWords(item, item.length - 2, 'AS') ? -2 : undefined);
    if (!namesInSql(textOf(value)).includes(column)) return [];
    const isBare = value.length === 1 || (value.length === 3 && value[1].text === '.');
    return [{ name: valueOf(item.at(-1)!), isBare }];
  });
}

/** Why a column's wider values would not survive a materialized view, if they would not. */
export function narrowerFeed({ from, to }: ColumnPair, feeds: readonly Feed[] = []): string | undefined {
  if (from.type === to.type) return undefined;
  for (const { view, target } of feeds) {
    for (const { name, isBare } of outputsOf(view, to.name)) {
      const type = target?.columns.find((column) => column.name === name)?.type;
      if (type === undefined || isLosslessChange(to.type, type)) continue;
      // The type of an expression is not known here. One that is stored in the column's old type probably follows it.
      const follows = isBare
        ? isLosslessChange(from.type, type)
        : type === from.type || type.endsWith(`, ${from.type})`);
      if (!follows) continue;
      return (
        `The materialized view ${labelOf(view)} writes ${to.name} to ${labelOf(target!)}.${name}, which stays ${type}. ` +
        'New values that do not fit there wrap or fail the insert. Widen that column too.'
      );
    }
  }
  return undefined;
}

/** Why a materialized view would break when a column is renamed, if one would. */
export function brokenFeed(
  { from, to }: ColumnPair,
  table: Definition,
  feeds: readonly Feed[] = [],
): string | undefined {
  if (from.name === to.name || table.columns.some(({ name }) => name === from.name)) return undefined;
  const has = (object: Definition | undefined, column: string): boolean =>
    object?.columns.some(({ name }) => name === column) ?? false;
  const broken = feeds.find(({ view, target }) => {
    const names = namesInSql(view.view!.query);
    // A query that has the new name may give the old one to its result.
    if (names.includes(from.name)) return !names.includes(to.name);
    return selectsAll(view) && has(target, from.name) && !has(target, to.name);
  });
  return (
    broken &&
    `The materialized view ${labelOf(broken.view)} still reads ${from.name}, so inserts into ${labelOf(table)} ` +
      'would fail or leave it out. Declare that view with the new name, or change it in the same migration.'
  );
}

/** Why a view's first refresh can lose data, if it can. `before` is the view that it takes the place of. */
export function overwrites({ view }: Definition, before?: Definition): string | undefined {
  const replaced = (definition: Definition['view']): string | undefined =>
    definition?.refresh && !definition.append && definition.to ? keyOf(definition.to) : undefined;
  if (replaced(view) === undefined || replaced(view) === replaced(before?.view)) return undefined;
  return `Each refresh replaces all the rows of ${labelOf(view!.to!)}, those that it has now included. Set append to keep them.`;
}

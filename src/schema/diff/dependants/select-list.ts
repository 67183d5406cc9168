import { quoteName } from '../../../types/names/quoting';
import { hasWords, namesInSql, piecesOf, splitList, textOf, valueOf, type Piece } from '../../definition/tokens';

/** A column of a query's result that comes from a column of its source. */
export interface Output {
  readonly name: string;
  readonly expression: string;
  /** Whether it is that column as it is. */
  readonly isBare: boolean;
}

/** The items of a query's first SELECT, and all that follows them. */
export function splitSelect(query: string): { items: Piece[][]; rest: Piece[] } {
  const pieces = piecesOf(query);
  const start = pieces.findIndex((_, at) => hasWords(pieces, at, 'SELECT')) + 1;
  const from = pieces.findIndex((_, at) => at > start && hasWords(pieces, at, 'FROM'));
  const end = from < 0 ? pieces.length : from;
  return { items: splitList(pieces.slice(start + +hasWords(pieces, start, 'DISTINCT'), end)), rest: pieces.slice(end) };
}

const isStar = (item: readonly Piece[]): boolean =>
  item[0]?.text === '*' || (item[1]?.text === '.' && item[2]?.text === '*');

export function selectsAll(query: string): boolean {
  return splitSelect(query).items.some(isStar);
}

/** A query with some columns left out of its `*`. */
export function queryWithout(query: string, columns: readonly string[]): string {
  const stars = splitSelect(query)
    .items.filter(isStar)
    .map((item) => item.find(({ text }) => text === '*')!.start + 1);
  const except = ` EXCEPT (${columns.map(quoteName).join(', ')})`;
  return stars.reduceRight((text, at) => text.slice(0, at) + except + text.slice(at), query);
}

/** What a query makes of a column, as far as the text of its select list shows. */
export function outputsOf(query: string, column: string): Output[] {
  return splitSelect(query).items.flatMap((item): Output[] => {
    if (isStar(item)) return [{ name: column, expression: quoteName(column), isBare: true }];
    const value = item.slice(0, hasWords(item, item.length - 2, 'AS') ? -2 : undefined);
    const expression = textOf(value);
    if (!namesInSql(expression).includes(column)) return [];
    const isBare = value.length === 1 || (value.length === 3 && value[1].text === '.');
    return [{ name: valueOf(item.at(-1)!), expression, isBare }];
  });
}

import { piecesOf, textOf, valueOf, type Piece } from './tokens';

/** A `{name:Type}` in a view's query. */
export interface Placeholder {
  readonly name: string;
  readonly type: string;
}

/** The placeholder that a piece is, if it is one. */
export function placeholderOf({ text, inner = [] }: Piece): Placeholder | undefined {
  const [name, colon, ...type] = inner;
  const isOne = text[0] === '{' && name?.kind === 'word' && colon?.text === ':' && type[0]?.kind === 'word';
  return isOne ? { name: valueOf(name), type: textOf(type) } : undefined;
}

/** The placeholders of a query, in their order and with repeats. */
export function placeholdersIn(query: string | undefined): Placeholder[] {
  const visit = (piece: Piece): Placeholder | Placeholder[] =>
    placeholderOf(piece) ?? piece.inner?.flatMap(visit) ?? [];
  return query?.includes('{') ? piecesOf(query).flatMap(visit) : [];
}

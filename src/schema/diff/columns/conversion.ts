import { quoteName, quoteString } from '../../../types/names/quoting';
import { isLosslessChange } from '../../../types/widening';
import { piecesOf, splitList, textOf, valueOf, type Piece } from '../../definition/tokens';

const isEnum = (piece: Piece | undefined): boolean => piece?.kind === 'word' && /^Enum(8|16)?$/.test(piece.text);

export const isNullable = (type: string): boolean => /^(LowCardinality\()?Nullable\(/.test(type);

/** The number of each label, for each enum within a type. */
function enumsIn(pieces: readonly Piece[]): Map<string, string>[] {
  return pieces.flatMap(({ inner }, at) => {
    if (inner === undefined) return [];
    if (!isEnum(pieces[at - 1])) return enumsIn(inner);
    return [new Map(splitList(inner).map(([label, , ...code]) => [valueOf(label), textOf(code)]))];
  });
}

/** A type with String in place of the types of one family. */
function withStrings(pieces: readonly Piece[], isReplaced: (piece: Piece | undefined) => boolean): string {
  const replaced = pieces.flatMap((piece, at): Piece[] => {
    if (piece.inner === undefined)
      return [pieces[at + 1]?.inner && isReplaced(piece) ? { ...piece, text: 'String' } : piece];
    return isReplaced(pieces[at - 1]) ? [] : [{ ...piece, text: `(${withStrings(piece.inner, isReplaced)})` }];
  });
  return textOf(replaced);
}

/** Whether a label that both types have gets another number. The server would convert by number. */
export function renumbersLabels(from: string, to: string): boolean {
  const [before, after] = [from, to].map((type) => enumsIn(piecesOf(type)));
  return before.some((labels, index) =>
    [...labels].some(([label, code]) => (after[index]?.get(label) ?? code) !== code),
  );
}

/** The type that values have to pass through, where the server converts them wrongly or not at all. */
export function intermediateType(from: string, to: string): string | undefined {
  if (renumbersLabels(from, to)) return withStrings(piecesOf(from), isEnum);
  const shortens = [from, to].every((type) => /\bFixedString\(/.test(type)) && !isLosslessChange(from, to);
  return shortens ? withStrings(piecesOf(from), (piece) => piece?.text === 'FixedString') : undefined;
}

function membersOf(type: string): string[] {
  const [family, list] = piecesOf(type);
  return family?.text === 'Variant' ? splitList(list?.inner ?? []).map(textOf) : [];
}

/** The members that a Variant loses. The server has no conversion for that, even where no row uses them. */
export function lostMembers(from: string, to: string): string[] {
  const kept = membersOf(to);
  return kept.length === 0 ? [] : membersOf(from).filter((member) => !kept.includes(member));
}

/** A `convert` expression, so that an integer which does not fit its column fails the copy instead of wrapping. */
export function checkedConversion(expression: string, type: string): string {
  const isInteger = /^(Nullable\()?U?Int\d+\)?$/.test(type);
  return isInteger ? `accurateCast(${expression}, ${quoteString(type)})` : expression;
}

/** The SQL that reads a column so that an INSERT converts it to another type. */
export function convertedSql(name: string, from: string, to: string): string {
  const column = quoteName(name);
  const lost = lostMembers(from, to);
  if (lost.length > 0) {
    const cast = (sql: string): string => `CAST(${sql}, ${quoteString(to)})`;
    return membersOf(from)
      .filter((member) => !lost.includes(member))
      .reduce((otherwise, member) => {
        // Text that is cast straight to a Variant becomes whichever member it parses as.
        const value = `CAST(variantElement(${column}, ${quoteString(member)}), ${quoteString(`Variant(${member})`)})`;
        return `if(toString(variantType(${column})) = ${quoteString(member)}, ${cast(value)}, ${otherwise})`;
      }, cast('NULL'));
  }
  const intermediate = intermediateType(from, to);
  return intermediate === undefined ? column : `CAST(${column} AS ${intermediate})`;
}

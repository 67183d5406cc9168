import { quoteName, quoteString } from '../../../types/names/quoting';
import type { Definition, ObjectName } from '../../definition/definition';
import { placeholderOf } from '../../definition/parameters';
import { parseName } from '../../definition/parse';
import { lookupAt, nameLength, subqueryNames, tableAfterIn, tablePlaces } from '../../definition/references';
import { hasWords, isParenthesized, piecesOf, valueOf, type Piece } from '../../definition/tokens';
import type { Graph } from './graph';

const AFTER_TABLE =
  /^(FINAL|SAMPLE|PREWHERE|WHERE|GROUP|HAVING|WINDOW|QUALIFY|ORDER|LIMIT|OFFSET|SETTINGS|UNION|INTERSECT|EXCEPT|ON|USING|GLOBAL|ANY|ALL|ASOF|SEMI|ANTI|INNER|LEFT|RIGHT|FULL|CROSS|PASTE|ARRAY|JOIN)$/i;

const valueOfType = (type: string): string => `defaultValueOfTypeName(${quoteString(type)})`;

/** A table function with the columns of a table and no rows. `*` leaves out the same columns. */
function emptyTable({ columns }: Definition): string {
  const structure = columns.map(({ name, type, defaultKind = 'DEFAULT' }) => {
    const hidden = defaultKind === 'DEFAULT' ? '' : ` MATERIALIZED ${valueOfType(type)}`;
    return `${quoteName(name)} ${type}${hidden}`;
  });
  return `null(${quoteString(structure.join(', '))})`;
}

/** How many pieces a FINAL or a SAMPLE has. They change no type, and a table function takes neither. */
function modifierLength(pieces: readonly Piece[], at: number): number {
  if (hasWords(pieces, at, 'FINAL')) return 1;
  if (!hasWords(pieces, at, 'SAMPLE')) return 0;
  const length = pieces.slice(at + 1).findIndex(({ kind, text }) => kind !== 'number' && !/^(\/|OFFSET)$/i.test(text));
  return length < 0 ? pieces.length - at : length + 1;
}

/**
 * A query that gives the columns which another would give, if the tables and dictionaries were as a graph has them.
 * The server can describe it before any of them has changed. Parameters become values of their types.
 */
export function withEmptyTables(query: string, graph: Graph): string {
  const all = piecesOf(query);
  const own = subqueryNames(all);
  const find = (name: ObjectName, isBare: boolean): Definition | undefined => {
    const object = isBare && own.includes(name.name) ? undefined : graph.get(name);
    return object?.columns.length ? object : undefined;
  };

  /** What stands for the pieces from `at` on, with their number. */
  const replacement = (pieces: readonly Piece[], at: number, isTable: boolean): [string, number] | undefined => {
    const placeholder = placeholderOf(pieces[at]);
    if (placeholder) return [valueOfType(placeholder.type), 1];
    const lookup = lookupAt(pieces, at);
    const type = lookup && find(lookup, false)?.columns.find(({ name }) => name === lookup.attribute)?.type;
    if (type !== undefined && /^(dict|join)Get(OrDefault)?$/.test(pieces[at].text)) {
      const keys = pieces[at + 1].inner!;
      const rest = keys.slice(keys.findIndex(({ text }) => text === ',') + 1);
      return [`tupleElement(tuple(materialize(${valueOfType(type)}), ${print(rest)}), 1)`, 2];
    }
    const [listed, length] = tableAfterIn(pieces, at) ?? [];
    const list = listed && find(listed, length === 1 && !pieces[at].inner);
    if (list) return [`(SELECT * FROM ${emptyTable(list)})`, length!];
    let end = at + nameLength(pieces, at);
    const table = isTable ? find(parseName(pieces.slice(at, end)), end === at + 1) : undefined;
    // The table's stand-in has its name as an alias, which takes no database.
    if (!table) return pieces[at].text === '$db' && pieces[at + 3]?.text === '.' ? ['', 2] : undefined;
    end += +hasWords(pieces, end, 'AS');
    const next = pieces[end] as Piece | undefined;
    const hasAlias = next?.kind === 'name' || (next?.kind === 'word' && !AFTER_TABLE.test(next.text));
    end += +hasAlias;
    while (modifierLength(pieces, end) > 0) end += modifierLength(pieces, end);
    return [`${emptyTable(table)} AS ${quoteName(hasAlias ? valueOf(next) : table.name)}`, end - at];
  };

  const print = (pieces: readonly Piece[]): string => {
    const places = tablePlaces(pieces);
    let [text, hasPrewhere] = ['', false];
    for (let at = 0; at < pieces.length;) {
      const piece = pieces[at];
      const word = piece.kind === 'word' ? piece.text.toUpperCase() : '';
      const filter = word === 'PREWHERE' ? 'WHERE' : word === 'WHERE' && hasPrewhere ? 'AND' : piece.text;
      hasPrewhere = word === 'PREWHERE' || (hasPrewhere && word !== 'SELECT');
      const [sql, length] = replacement(pieces, at, places.includes(at)) ?? [undefined, 1];
      const brackets = isParenthesized(piece) ? '()' : piece.text[0] + piece.text.at(-1)!;
      text +=
        (piece.isSpaced ? ' ' : '') + (sql ?? (piece.inner ? brackets[0] + print(piece.inner) + brackets[1] : filter));
      at += length;
    }
    return text;
  };
  return print(all);
}

import { quoteName } from '../../types/names/quoting';
import { nameSql } from './ddl';
import type { Definition, ObjectName } from './definition';
import { parseName } from './parse';
import { hasWords, isParenthesized, piecesOf, splitList, valueOf, type Piece } from './tokens';

/** A call such as `dictGet('towns', 'name', id)`. */
export interface Lookup extends ObjectName {
  /** The column that it reads, where it names exactly one. */
  readonly attribute?: string;
  readonly attributes: readonly string[];
}

/** The tables that a Merge table or `merge()` reads. */
export interface TablePattern {
  readonly database?: string;
  readonly pattern: string;
}

/** The other objects that SQL or a definition uses. */
export interface References {
  readonly tables: ObjectName[];
  readonly lookups: Lookup[];
  readonly patterns: TablePattern[];
}

const LOOKUP = /^(dict(Get|Has|IsIn|ionary)|joinGet)/;
const ENDS_TABLES = /^(SELECT|WHERE|PREWHERE|GROUP|HAVING|ORDER|LIMIT|ARRAY|USING|WINDOW|QUALIFY|SETTINGS|UNION)$/i;

const isName = (piece: Piece | undefined): boolean => piece?.kind === 'word' || piece?.kind === 'name';

/** How many pieces the name at a place has. */
export const nameLength = (pieces: readonly Piece[], at: number): number => (pieces[at + 1]?.text === '.' ? 3 : 1);

/** The places, within one level of brackets, at which a FROM or a JOIN names a table. */
export function tablePlaces(pieces: readonly Piece[]): number[] {
  // `extract(YEAR FROM day)` reads no table.
  if (!pieces.some((_, at) => hasWords(pieces, at, 'SELECT'))) return [];
  let isTableList = false;
  return pieces.flatMap((piece, at) => {
    const before = pieces[at - 1]?.text ?? '';
    const starts = /^(FROM|JOIN)$/i.test(before) && !/^(ARRAY|DISTINCT|FILL|\.)$/i.test(pieces[at - 2]?.text ?? '');
    isTableList = starts || (isTableList && !ENDS_TABLES.test(before));
    const isCall = isParenthesized(pieces[at + 1]) && !pieces[at + 1].isSpaced;
    return (starts || (isTableList && before === ',')) && isName(piece) && !isCall ? [at] : [];
  });
}

/** The table on the right of an IN, as in `IN towns` and `IN (db.towns)`, with the number of its pieces. */
export function tableAfterIn(pieces: readonly Piece[], at: number): [ObjectName, length: number] | undefined {
  if (!hasWords(pieces, at - 1, 'IN')) return undefined;
  const piece = pieces[at];
  if (isName(piece) && !isParenthesized(pieces[at + 1])) return [parseName(pieces.slice(at)), nameLength(pieces, at)];
  const isBracketed = isParenthesized(piece) && isName(piece.inner[0]);
  return isBracketed && piece.inner.length === nameLength(piece.inner, 0) ? [parseName(piece.inner), 1] : undefined;
}

/** The look-up whose function's name is at a place. */
export function lookupAt(pieces: readonly Piece[], at: number): Lookup | undefined {
  const [call, list] = [pieces[at], pieces[at + 1]];
  if (call.kind !== 'word' || !LOOKUP.test(call.text) || !isParenthesized(list)) return undefined;
  const [object = [], second = []] = splitList(list.inner);
  if (object.length === 0) return undefined;
  const text = object[0].kind === 'string' ? valueOf(object[0]) : undefined;
  const parts = text === undefined ? object : piecesOf(text);
  const name = text === undefined || (parts.length === 3 && parts[1].text === '.') ? parseName(parts) : { name: text };
  const named = /Get(?!Hierarchy|Children|Descendants)/.test(call.text) ? (second.at(-1)?.inner ?? second) : [];
  const attributes = named.filter(({ kind }) => kind === 'string').map(valueOf);
  return { ...name, attributes, attribute: second[0]?.kind === 'string' ? attributes[0] : undefined };
}

function databaseIn(argument: Piece | undefined): string | undefined {
  return argument === undefined || ['$db', 'currentDatabase', "''"].includes(argument.text)
    ? undefined
    : valueOf(argument);
}

function patternIn(args: readonly (readonly Piece[])[]): TablePattern[] {
  const pattern = args.at(-1)?.[0];
  return pattern?.kind === 'string' ? [{ database: databaseIn(args.at(-2)?.[0]), pattern: valueOf(pattern) }] : [];
}

/** The names that a query gives to its own subqueries, with WITH. */
export function subqueryNames(pieces: readonly Piece[]): string[] {
  return pieces.flatMap((piece, at) => {
    if (piece.inner) return subqueryNames(piece.inner);
    return isName(piece) && hasWords(pieces, at + 1, 'AS') && isParenthesized(pieces[at + 2]) ? [valueOf(piece)] : [];
  });
}

/** What SQL reads. A bare name after IN may be a column. */
export function referencesIn(sql: string | undefined): References {
  const found: References = { tables: [], lookups: [], patterns: [] };
  const all = piecesOf(sql ?? '');
  const own = subqueryNames(all);
  const visit = (pieces: readonly Piece[]): void => {
    const places = tablePlaces(pieces);
    for (const [at, piece] of pieces.entries()) {
      const isTable = places.includes(at) || (piece.text === '$db' && pieces[at + 1]?.text === '.');
      const table = isTable ? parseName(pieces.slice(at, at + 3)) : tableAfterIn(pieces, at)?.[0];
      if (table && !(own.includes(piece.text) && nameLength(pieces, at) === 1)) found.tables.push(table);
      const lookup = lookupAt(pieces, at);
      if (lookup) found.lookups.push(lookup);
      if (piece.inner && pieces[at - 1]?.text === 'merge') found.patterns.push(...patternIn(splitList(piece.inner)));
      if (piece.inner) visit(piece.inner);
    }
  };
  visit(all);
  return found;
}

/** The table that a Buffer or a Distributed table stands in front of. */
export function tableBehind({ storage }: Definition): ObjectName | undefined {
  const at = ['Buffer', 'Distributed'].indexOf(storage?.engine ?? '');
  const [database, name] = (storage?.args ?? []).slice(at).map((arg) => piecesOf(arg)[0]);
  return at < 0 || name === undefined ? undefined : { database: databaseIn(database), name: valueOf(name) };
}

/** The query that loads a dictionary from this server. Undefined for a source elsewhere. */
export function sourceQuery({ dictionary, columns, database: own }: Definition): string | undefined {
  const [kind, list] = piecesOf(dictionary?.source ?? '');
  if (kind?.text.toUpperCase() !== 'CLICKHOUSE' || !isParenthesized(list)) return undefined;
  const parameter = (name: string): Piece | undefined =>
    list.inner.find((_, at) => at % 2 === 1 && hasWords(list.inner, at - 1, name));
  const [host, database, table, query, where] = ['HOST', 'DB', 'TABLE', 'QUERY', 'WHERE'].map(parameter);
  if (host && !/^(localhost|127\.0\.0\.1|::1)$/.test(valueOf(host))) return undefined;
  if (table === undefined) return query && valueOf(query);
  const items = columns.map(({ name, sourceExpression }) => {
    const [first, ...rest] = piecesOf(sourceExpression ?? '');
    const expression = first?.kind === 'string' && rest.length === 0 ? valueOf(first) : sourceExpression;
    return expression === undefined ? quoteName(name) : `${expression} AS ${quoteName(name)}`;
  });
  const from = nameSql({ database: database ? databaseIn(database) : own, name: valueOf(table) });
  return `SELECT ${items.join(', ')} FROM ${from}${where ? ` WHERE ${valueOf(where)}` : ''}`;
}

const known = new WeakMap<Definition, References>();

function readReferences(object: Definition): References {
  const { columns, elements, view, storage } = object;
  const { engine, args = [] } = storage ?? {};
  const parts = [
    view?.query,
    view?.refresh,
    sourceQuery(object),
    engine === 'Dictionary' ? `dictionary(${args[0]})` : undefined,
    ...columns.map(({ expression }) => expression),
    ...elements.map(({ body }) => body),
  ].flatMap((sql) => (sql === undefined ? [] : [referencesIn(sql)]));
  const merged = engine === 'Merge' ? patternIn(splitList(piecesOf(args.join(', ')))) : [];
  return {
    tables: [...[tableBehind(object) ?? [], view?.to ?? []].flat(), ...parts.flatMap(({ tables }) => tables)],
    lookups: parts.flatMap(({ lookups }) => lookups),
    patterns: [...merged, ...parts.flatMap(({ patterns }) => patterns)],
  };
}

/** What an object reads and writes. */
export function referencesOf(object: Definition): References {
  if (!known.has(object)) known.set(object, readReferences(object));
  return known.get(object)!;
}

/** Whether a pattern in the server's syntax matches a table's name. One that JavaScript cannot read matches all. */
export function matchesPattern({ pattern }: TablePattern, name: string): boolean {
  const body = pattern.replace(/^\(\?i\)/, '');
  try {
    return new RegExp(body, body === pattern ? '' : 'i').test(name);
  } catch {
    return true;
  }
}

import { quoteName } from '../types/quoting';
import { hasWords, piecesOf, type Piece } from './definition/tokens';

const OBJECTS = ['TABLE', 'VIEW', 'DICTIONARY', 'DATABASE', 'FUNCTION'];
const VERBS = ['CREATE', 'REPLACE', 'ALTER', 'DROP', 'ATTACH', 'DETACH', 'UNDROP', 'OPTIMIZE', 'TRUNCATE'];

/** The pieces that name what a statement acts on: `[from, to)`. */
export function subjectOf(pieces: readonly Piece[]): [from: number, to: number] | undefined {
  let at = 1;
  const skip = (...phrases: string[]): boolean => {
    const phrase = phrases.find((words) => hasWords(pieces, at, words));
    at += phrase?.split(' ').length ?? 0;
    return phrase !== undefined;
  };
  const verb = pieces[0]?.text.toUpperCase();
  if (verb === 'DELETE') skip('FROM');
  else if (verb === 'INSERT') skip('INTO TABLE', 'INTO');
  else if (VERBS.includes(verb)) {
    skip('OR REPLACE');
    skip('MATERIALIZED');
    if (skip('INDEX', 'UNIQUE INDEX')) at = pieces.findIndex((_, index) => hasWords(pieces, index, 'ON')) + 1;
    else if (!skip(...OBJECTS) && (verb !== 'TRUNCATE' || skip('TEMPORARY', 'ALL TABLES'))) return undefined;
    skip('IF NOT EXISTS', 'IF EXISTS');
  } else if (verb !== 'UPDATE') return undefined;
  return at === 0 || at >= pieces.length ? undefined : [at, at + (pieces[at + 1]?.text === '.' ? 3 : 1)];
}

/** The index of the piece before which the clause goes. */
function placeIn(pieces: readonly Piece[]): number | undefined {
  if (hasWords(pieces, 0, 'INSERT')) return undefined;
  const isList = (index: number): boolean => pieces[index]?.text === ',' && hasWords(pieces, 0, 'DROP');
  if (hasWords(pieces, 0, 'RENAME') || hasWords(pieces, 0, 'EXCHANGE')) {
    const isEnd = (piece: Piece, index: number): boolean =>
      piece.text === ';' || (hasWords(pieces, index, 'SETTINGS') && pieces[index + 2]?.text === '=');
    const end = pieces.findIndex(isEnd);
    return end < 0 ? pieces.length : end;
  }
  let end = subjectOf(pieces)?.[1];
  while (end !== undefined && isList(end)) end += pieces[end + 2]?.text === '.' ? 4 : 2;
  return end !== undefined && hasWords(pieces, end, 'UUID') ? end + 2 : end;
}

/** Adds ON CLUSTER to a statement that changes tables or databases, unless it has the clause. */
export function onCluster(sql: string, cluster: string | undefined): string {
  if (cluster === undefined) return sql;
  const pieces = piecesOf(sql);
  const place = placeIn(pieces);
  const last = place === undefined ? undefined : pieces[place - 1];
  if (!last || pieces.some((_, index) => index <= place! && hasWords(pieces, index, 'ON CLUSTER'))) return sql;
  const end = last.start + last.text.length;
  return `${sql.slice(0, end)} ON CLUSTER ${quoteName(cluster)}${sql.slice(end)}`;
}

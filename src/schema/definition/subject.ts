import { hasWords, type Piece } from './tokens';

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

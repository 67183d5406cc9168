import { isSignificant, tokenize, type Token } from '../../sql/statements/lexer';
import { quoteString } from '../../types/names/quoting';
import type { CheckedSettings } from '../options/settings';

const TAKES_FORMAT =
  /^(?:SELECT|WITH|FROM|\(|SHOW|DESCRIBE|DESC|EXISTS|EXPLAIN|CHECK|CREATE|REPLACE|ATTACH|DETACH|ALTER|DROP|UNDROP|RENAME|EXCHANGE|TRUNCATE|OPTIMIZE|KILL)$/;
/** Their own SETTINGS clause belongs to a table or to a SELECT, so the statement can take another. */
const TAKES_SECOND_CLAUSE = /^(?:SELECT|WITH|FROM|EXPLAIN|CREATE|REPLACE|ATTACH)$/;
const WITHOUT_SETTINGS =
  /^(?:CREATE|ALTER|DROP) (?:OR REPLACE )?(?:USER|ROLE|QUOTA|SETTINGS|PROFILE|ROW|POLICY|FUNCTION|INDEX|NAMED|RESOURCE|WORKLOAD)\b/;
const STARTS_ROWS = /^(?:SETTINGS|VALUES|FORMAT|SELECT|WITH|FROM)$/;
/** The server takes text for any setting but these, which it reads straight from the statement. */
const TAKES_NO_TEXT: ReadonlySet<string> = new Set(['use_query_cache', 'limit', 'offset']);

interface Word {
  readonly text: string;
  readonly token: Token;
  readonly depth: number;
}

function wordsWithDepth(text: string): Word[] {
  let depth = 0;
  return tokenize(text)
    .filter((token) => isSignificant(token) && token.text !== ';')
    .map((token) => {
      if (token.text === ')' || token.text === ']') depth--;
      const word = { text: token.kind === 'word' ? token.text.toUpperCase() : token.text, token, depth };
      if (token.text === '(' || token.text === '[') depth++;
      return word;
    });
}

const endOf = ({ token }: Word): number => token.start + token.text.length;

export function settingsClause(settings: CheckedSettings): string {
  const assignments = Object.entries(settings).map(
    ([name, value]) =>
      `${name} = ${TAKES_NO_TEXT.has(name) && /^(?:\d+|true|false)$/i.test(value) ? value : quoteString(value)}`,
  );
  return `SETTINGS ${assignments.join(', ')}`;
}

/**
 * Writes settings into a statement, where no gateway drops them. Those that the statement has already keep their values.
 * A statement that has no place for them, such as SYSTEM or GRANT, stays as it is.
 */
export function withSettingsInside(text: string, settings: CheckedSettings, format = 'Native'): string {
  if (Object.keys(settings).length === 0) return text;
  const words = wordsWithDepth(text);
  const first = words.at(0)?.text ?? '';
  const startsClause = (word: Word, index: number): boolean =>
    word.depth === 0 && word.text === 'SETTINGS' && words[index + 2]?.text === '=';
  const clause = words.findLastIndex(startsClause);
  const isOwn = (name: string): boolean =>
    clause >= 0 &&
    words.some(({ token }, index) => index > clause && token.text === name && words[index + 1]?.text === '=');
  const added = Object.entries(settings).filter(([name]) => first === 'CREATE' || !isOwn(name));
  if (added.length === 0) return text;
  const ours = settingsClause(Object.fromEntries(added));
  const merged = (word: Word): string => `${text.slice(0, word.token.start)}${ours},${text.slice(endOf(word))}`;
  const appended = (before: string): string => `${text.slice(0, endOf(words.at(-1)!))} ${before}${ours}`;

  if (first === 'INSERT') {
    const rows = words.find(
      ({ text: word, depth }, index) =>
        index > 2 &&
        depth === 0 &&
        words[index - 1].text !== '.' &&
        (word === '(' ? /^(?:SELECT|WITH)$/.test(words[index + 1]?.text) : STARTS_ROWS.test(word)),
    );
    if (rows === undefined) return appended('');
    if (rows.text === 'SETTINGS') return merged(rows);
    return `${text.slice(0, rows.token.start)} ${ours} ${text.slice(rows.token.start)}`;
  }
  const isMutation = first === 'DELETE' || first === 'UPDATE';
  const opening = words.slice(0, 4).map((word) => word.text);
  if (!(isMutation || TAKES_FORMAT.test(first)) || WITHOUT_SETTINGS.test(opening.join(' '))) return text;
  if (clause >= 0 && !TAKES_SECOND_CLAUSE.test(first)) return merged(words[clause]);
  // After FORMAT, the clause cannot be taken for that of a table, a view or the last part of a UNION.
  return appended(isMutation || words.at(-2)?.text === 'FORMAT' ? '' : `FORMAT ${format} `);
}

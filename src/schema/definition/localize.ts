import { isSignificant, tokenize, type Token } from '../../sql/statements/lexer';
import { quoteName, quoteString, unquote } from '../../types/names/quoting';

const BEFORE_TABLE = /^(FROM|JOIN|TO|TABLE|VIEW|DICTIONARY|EXISTS)$/i;
const TAKES_TABLE = /^(dict(Get|Has|IsIn)|joinGet)/;
const CLAUSE = /^(SELECT|FROM|JOIN|ON|USING|WHERE|PREWHERE|BY|HAVING|WITH)$/i;

/** The parameters of a dictionary's source whose strings are queries. */
export const SOURCE_QUERY = /^(INVALIDATE_)?QUERY$/;

/** A database with the names of its tables. */
export interface DatabaseNames {
  readonly database: string;
  readonly tables: ReadonlySet<string>;
}

function nameIn(token: Token | undefined): string | undefined {
  return token?.kind === 'name' ? unquote(token.text) : token?.kind === 'word' ? token.text : undefined;
}

/** Replaces the tokens for which `replace` gives text. It is shown only the significant ones. */
function rewrite(sql: string, replace: (tokens: readonly Token[], at: number) => string | undefined): string {
  const all = tokenize(sql);
  const significant = all.filter(isSignificant);
  let at = 0;
  return all.map((token) => (isSignificant(token) ? replace(significant, at++) : undefined) ?? token.text).join('');
}

/** The place of the keyword whose clause each token is in. -1 for one in brackets that have no clause of their own. */
function clauseStarts(tokens: readonly Token[]): number[] {
  const open = [-1];
  return tokens.map(({ text }, at) => {
    if (text === '(') open.push(-1);
    else if (text === ')' && open.length > 1) open.pop();
    else if (CLAUSE.test(text)) open[open.length - 1] = at;
    return open[open.length - 1];
  });
}

/** Whether only a table can stand at a place. */
function isTablePlace(tokens: readonly Token[], at: number, clauses: readonly number[]): boolean {
  const textAt = (index: number): string => tokens[index]?.text.toUpperCase() ?? '';
  if (textAt(at - 1) === '(') return TAKES_TABLE.test(tokens[at - 2]?.text ?? '') || textAt(at - 2) === 'IN';
  // After a comma, it is the clause that tells.
  const start = textAt(at - 1) === ',' ? clauses[at - 1] : at - 1;
  const [word, before] = [textAt(start), textAt(start - 1)];
  return (BEFORE_TABLE.test(word) && before !== 'ARRAY') || word === 'IN' || (word === 'ON' && before === 'DEPENDS');
}

/** Whether a statement has a table or an alias of that name, which may then stand before a column. */
function hasTableCalled(name: string, tokens: readonly Token[]): boolean {
  return tokens.some(
    (token, at) =>
      nameIn(token) === name && tokens[at + 1]?.text !== '.' && /^(AS|FROM|JOIN|\.)$/i.test(tokens[at - 1]?.text ?? ''),
  );
}

/** Takes a database's own name out of SQL, so that the SQL suits any database. */
export function localize(sql: string, { database, tables }: DatabaseNames): string {
  let clauses: number[] | undefined;
  let hasNamesake: boolean | undefined;
  return rewrite(sql, (tokens, at) => {
    const [call, before, token, dot, table] = [-2, -1, 0, 1, 2].map((step): Token | undefined => tokens[at + step]);
    const text = token!.kind === 'string' ? unquote(token!.text) : undefined;
    const isOwnSource = (): boolean => tokens.some((word) => word.text === 'CLICKHOUSE');
    if (text !== undefined && SOURCE_QUERY.test(before?.text ?? '') && isOwnSource())
      return quoteString(localize(text, { database, tables }));
    if ((text ?? nameIn(token)) === database) {
      const isEngine = before?.text === '(' && /^(Buffer|Merge|merge)$/.test(call?.text ?? '');
      const isShard = tokens[at - 4]?.text === 'Distributed' && before?.text === ',';
      const isSource = before?.text === 'DB' && isOwnSource();
      if (isEngine || isShard || isSource) return '$db';
      // `a.b` is a column of the table `a` as well, and a table may be called as its database is.
      const isTable = (): boolean =>
        isTablePlace(tokens, at, (clauses ??= clauseStarts(tokens))) ||
        (tables.has(nameIn(table) ?? '') &&
          (tokens[at + 3]?.text === '.' || !(hasNamesake ??= hasTableCalled(database, tokens))));
      if (text === undefined && dot?.text === '.' && before?.text !== '.' && isTable()) return '$db';
    }
    if (before?.text === '(' && call?.text === 'Dictionary' && text?.startsWith(`${database}.`)) {
      return `$db.${quoteName(text.slice(database.length + 1))}`;
    }
    const isLookup = before?.text === '(' && TAKES_TABLE.test(call?.text ?? '') && text?.startsWith(`${database}.`);
    return isLookup ? quoteString(text!.slice(database.length + 1)) : undefined;
  });
}

/** SQL with other SQL in place of some columns. */
export function replaceColumns(sql: string, replace: (name: string) => string | undefined): string {
  return rewrite(sql, (tokens, at) => (tokens[at + 1]?.text === '(' ? undefined : replace(nameIn(tokens[at]) ?? '')));
}

/** SQL with its columns under their new names. */
export function renameColumns(sql: string, renames: ReadonlyMap<string, string>): string {
  return replaceColumns(sql, (name) => (renames.has(name) ? quoteName(renames.get(name)!) : undefined));
}

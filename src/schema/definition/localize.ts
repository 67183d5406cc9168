import { isSignificant, tokenize, type Token } from '../../sql/lexer';
import { quoteName, quoteString, unquote } from '../../types/quoting';

const BEFORE_TABLE = /^(FROM|JOIN|TO|TABLE|VIEW|DICTIONARY|EXISTS)$/i;
const TAKES_TABLE = /^(dict(Get|Has|IsIn)|joinGet)/;

/** A database with the names of its tables. */
export interface Home {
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

/** Takes a database's own name out of SQL, so that the SQL suits any database. */
export function localize(sql: string, { database, tables }: Home): string {
  return rewrite(sql, (tokens, at) => {
    const [call, before, token, dot, table] = [-2, -1, 0, 1, 2].map((step): Token | undefined => tokens[at + step]);
    const text = token!.kind === 'string' ? unquote(token!.text) : undefined;
    const isOwnSource = (): boolean => tokens.some((word) => word.text === 'CLICKHOUSE');
    if (text !== undefined && before?.text === 'QUERY' && isOwnSource())
      return quoteString(localize(text, { database, tables }));
    if ((text ?? nameIn(token)) === database) {
      const isEngine = before?.text === '(' && /^(Buffer|Merge|merge)$/.test(call?.text ?? '');
      const isShard = tokens[at - 4]?.text === 'Distributed' && before?.text === ',';
      const isSource = before?.text === 'DB' && isOwnSource();
      if (isEngine || isShard || isSource) return '$db';
      // `a.b` is a column of the table `a` as well, and a table may be called as its database is.
      const isTable = tables.has(nameIn(table) ?? '') || BEFORE_TABLE.test(before?.text ?? '');
      if (text === undefined && dot?.text === '.' && before?.text !== '.' && isTable) return '$db';
    }
    if (before?.text === '(' && call?.text === 'Dictionary' && text?.startsWith(`${database}.`)) {
      return `$db.${quoteName(text.slice(database.length + 1))}`;
    }
    const isLookup = before?.text === '(' && TAKES_TABLE.test(call?.text ?? '') && text?.startsWith(`${database}.`);
    return isLookup ? quoteString(text!.slice(database.length + 1)) : undefined;
  });
}

/** SQL with its columns under their new names. */
export function renameColumns(sql: string, renames: ReadonlyMap<string, string>): string {
  return rewrite(sql, (tokens, at) => {
    const name = tokens[at + 1]?.text === '(' ? undefined : renames.get(nameIn(tokens[at]) ?? '');
    return name && quoteName(name);
  });
}

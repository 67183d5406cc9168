import { ScopeError } from '../../errors/errors';
import { quoteName, unquote } from '../../types/names/quoting';
import { isSignificant, tokenize, type Token } from '../statements/lexer';
import type { RowFilter } from './context';
import { settingsSql } from './later-clauses';

/** A table with scoped columns, where it stands in a fragment. */
export interface FilteredTable {
  /** With its database, and quoted. */
  readonly sql: string;
  readonly name: string;
  readonly filter: RowFilter;
}

/** Words that can follow a table, and so are not its alias. */
const AFTER_TABLE =
  /^(FINAL|SAMPLE|ARRAY|GLOBAL|ALL|ANY|ASOF|SEMI|ANTI|INNER|LEFT|RIGHT|FULL|CROSS|PASTE|NATURAL|JOIN|ON|USING|PREWHERE|WHERE|GROUP|WITH|HAVING|WINDOW|QUALIFY|ORDER|LIMIT|OFFSET|FETCH|UNION|INTERSECT|EXCEPT|SETTINGS|FORMAT|INTO)$/i;
const SAMPLE = /^\s*SAMPLE\s+[\d.]+(\s*\/\s*\d+)?(\s+OFFSET\s+[\d.]+(\s*\/\s*\d+)?)?/i;

/** Plain equalities, which the primary key can serve. Unqualified, a column could be hidden by an alias or a WITH. */
export function filterConditions({ values }: RowFilter, tableAlias: string): string[] {
  return values.map(({ column, sql }) => `${tableAlias}.${quoteName(column)} = ${sql}`);
}

export function cannotFilter({ label }: RowFilter): ScopeError {
  return new ScopeError(
    `${label} is scoped, and only a table that is read after FROM, JOIN or IN can be kept to the scope. ` +
      'Use a repository or a join, or run this inside withoutScope.',
  );
}

const wordsOf = (text: string): Token[] => tokenize(text).filter(isSignificant);
const is = (token: Token | undefined, word: string): boolean => token?.text.toUpperCase() === word;

/** Whether a table after these tokens is one of a FROM clause. */
function isSource(before: readonly Token[]): boolean {
  const last = before.at(-1);
  if (is(last, 'FROM')) return !is(before.at(-2), 'DELETE');
  if (!is(last, ',')) return is(last, 'JOIN');
  for (let index = before.length - 1, depth = 0; index >= 0 && depth >= 0; index--) {
    depth += is(before[index], ')') ? 1 : is(before[index], '(') ? -1 : 0;
    if (depth === 0 && /^(SELECT|FROM|BY)$/i.test(before[index].text)) return is(before[index], 'FROM');
  }
  return false;
}

/** Takes the alias, FINAL and SAMPLE off the text after a table. The last two cannot follow a subquery. */
function splitModifiers(after: string): { alias?: string; modifiers: string; rest: string } {
  const tokens = wordsOf(after);
  let index = is(tokens[0], 'AS') ? 1 : 0;
  const { kind, text = '' } = tokens[index] ?? {};
  const alias = kind === 'name' || (kind === 'word' && (index > 0 || !AFTER_TABLE.test(text))) ? text : undefined;
  index = alias === undefined ? 0 : index + 1;
  const isFinal = is(tokens[index], 'FINAL');
  const last = tokens[isFinal ? index : index - 1] as Token | undefined;
  const rest = last ? after.slice(last.start + last.text.length) : after;
  const sample = SAMPLE.exec(rest)?.[0] ?? '';
  return { alias, modifiers: (isFinal ? ' FINAL' : '') + sample, rest: rest.slice(sample.length) };
}

/**
 * Joins a fragment's text, with a subquery of the scope's rows for each scoped table.
 * @param texts What stands before, between and after the tables.
 */
export function joinFiltered(texts: readonly string[], tables: readonly FilteredTable[]): string {
  const named = new Set(texts.flatMap(wordsOf).map(({ kind, text }) => (kind === 'name' ? unquote(text) : text)));
  let [sql] = texts;
  tables.forEach(({ sql: table, name, filter }, index) => {
    const [before, after] = [wordsOf(sql), texts[index + 1]];
    const columns = ['*', ...filter.computedColumns.filter((column) => named.has(column)).map(quoteName)];
    const rows = (modifiers: string): string =>
      `(SELECT ${columns.join(', ')} FROM ${table} AS _rows${modifiers} WHERE ${filterConditions(filter, '_rows').join(' AND ')}${settingsSql(filter.settings)})`;
    const [next] = wordsOf(after);
    const isRead = isSource(before);
    if (is(next, '.') && !isRead) sql += quoteName(name) + after;
    else if (is(next, '(') || is(next, '.')) throw cannotFilter(filter);
    else if (is(before.at(-1), 'IN')) sql += rows('') + after;
    else if (isRead) {
      const { alias = quoteName(name), modifiers, rest } = splitModifiers(after);
      sql += `${rows(modifiers)} AS ${alias}${rest}`;
    } else throw cannotFilter(filter);
  });
  return sql;
}

import { quoteName, quoteString } from '../../../types/names/quoting';
import { nameSql } from '../../definition/ddl';
import { labelOf, type ColumnDefinition, type Definition } from '../../definition/definition';
import { hasWords, piecesOf, splitList, textOf } from '../../definition/tokens';
import { canonical } from '../compare/canonical';
import { statement, type Change, type Comparison } from '../change';
import { columnsIn, zeroDefault } from './materialize-defaults';

/** The rules of a TTL that delete or merge rows. */
export function deletingRules(ttl = ''): string[] {
  const keepsRows = ['TO DISK', 'TO VOLUME', 'RECOMPRESS'];
  return splitList(piecesOf(ttl))
    .filter((rule) => !rule.some((_, at) => keepsRows.some((words) => hasWords(rule, at, words))))
    .map(textOf);
}

/** The deleting rules of a new TTL that the old one lacked. */
export function newRules(from: string | undefined, to: string | undefined): string[] {
  const old = deletingRules(from).map((rule) => canonical(rule));
  return deletingRules(to).filter((rule) => !old.includes(canonical(rule)));
}

/** The time at which a rule takes effect. Undefined for what follows a comma in its GROUP BY or SET. */
function timeOf(rule: string, isAfterGroup: boolean): string | undefined {
  const pieces = piecesOf(rule);
  const end = pieces.findIndex((_, at) => ['DELETE', 'WHERE', 'GROUP BY'].some((words) => hasWords(pieces, at, words)));
  if (end >= 0) return textOf(pieces.slice(0, end));
  return isAfterGroup && !/interval/i.test(rule) ? undefined : rule;
}

/** The new columns that SQL reads, itself or through others, and that have one value in all the old rows. */
export function unfilledInputs(
  sql: string | undefined,
  added: readonly ColumnDefinition[],
  table: Definition,
): ColumnDefinition[] {
  const inputs = new Set<ColumnDefinition>();
  const visit = (text: string | undefined): void => {
    for (const column of columnsIn(text, table)) {
      if (inputs.has(column) || !added.includes(column)) continue;
      inputs.add(column);
      visit(column.expression);
    }
  };
  visit(sql);
  return [...inputs].filter(({ expression }) => columnsIn(expression, table).length === 0);
}

/** A new column is 1970 or a constant in every old row. These steps stop the plan before a TTL expires them for that. */
export function expiryChecks(
  rules: readonly string[],
  added: readonly ColumnDefinition[],
  { from, to }: Comparison,
): Change[] {
  return rules.flatMap((rule, index) => {
    const time = timeOf(rule, /\bGROUP BY\b/i.test(rules.slice(0, index).join()));
    return unfilledInputs(time, added, to).map(({ name, type, expression }) => {
      const label = `${labelOf(from)}.${name}`;
      const message = `Rows would expire because ${label} has no values yet. Fill it with ALTER TABLE … UPDATE, and run this again.`;
      const unset = `CAST(${expression ?? zeroDefault(type).expression}, ${quoteString(type)})`;
      const sql =
        `SELECT throwIf(count() > 0, ${quoteString(message)}) FROM ${nameSql(from)}\n` +
        `WHERE ${quoteName(name)} = ${unset} AND (${time}) <= now()`;
      return statement(sql, `Check that ${label} is filled before a TTL reads it`);
    });
  });
}

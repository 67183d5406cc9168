import { quoteString } from '../../types/names/quoting';
import { withImplied } from '../expressions/filter';
import { literalNode, type Node } from '../expressions/nodes';
import type { Select } from '../statements/select-tree';
import type { ExpressionCompiler } from './context';
import type { SelectNames } from './select-names';

/** Old servers have no OFFSET without LIMIT. */
const NO_LIMIT = Number.MAX_SAFE_INTEGER;
/** The server leaves out the row of the empty set when no aggregate is used, as when the rows are only counted. */
const KEEPS_TOTAL = literalNode('count() >= 0');

export function filterSql(compiler: ExpressionCompiler, keyword: string, conditions: readonly Node[]): string {
  if (conditions.length === 0) return '';
  const usesIndexes = keyword.endsWith('WHERE') && !compiler.context.keepsOriginals;
  return ` ${keyword} ${compiler.filter(usesIndexes ? withImplied(conditions) : conditions)}`;
}

function groupingSql(compiler: ExpressionCompiler, select: Select): string {
  const { groupBy, groupingSets, subtotals, having, qualify } = select;
  const sets = groupingSets?.map((set) => `(${compiler.list([...groupBy, ...set])})`);
  const keys = sets ? `GROUPING SETS (${sets.join(', ')})` : compiler.list(groupBy);
  const grouping = (keys && ` GROUP BY ${keys}`) + (subtotals ? ` WITH ${subtotals}` : '');
  const tests = sets?.includes('()') ? [...having, KEEPS_TOTAL] : having;
  return grouping + filterSql(compiler, 'HAVING', tests) + filterSql(compiler, 'QUALIFY', qualify);
}

export function orderSql(compiler: ExpressionCompiler, { orderBy }: Select): string {
  const keys = orderBy.map(({ node, modifiers }) => `${compiler.value(node)} ${compiler.value(modifiers)}`);
  return keys.length === 0 ? '' : ` ORDER BY ${keys.join(', ')}`;
}

function interpolateSql(compiler: ExpressionCompiler, { interpolate }: Select, names: SelectNames): string {
  if (interpolate === undefined) return '';
  names.clause = 'interpolate';
  const items = interpolate.map(
    ({ name, node, value }) => names.resultName(node, name) + (value ? ` AS ${compiler.value(value)}` : ''),
  );
  names.clause = 'afterSelect';
  return items.length === 0 ? ' INTERPOLATE' : ` INTERPOLATE (${items.join(', ')})`;
}

function limitSql(compiler: ExpressionCompiler, { limitBy, limit, offset }: Select): string {
  const range = (skipped: number | undefined, kept: number): string => ` LIMIT ${skipped ? `${skipped}, ` : ''}${kept}`;
  const byKeys = limitBy ? `${range(limitBy.offset, limitBy.limit)} BY ${compiler.list(limitBy.keys)}` : '';
  return limit !== undefined || offset ? byKeys + range(offset, limit ?? NO_LIMIT) : byKeys;
}

export function settingsSql(settings: Select['settings'] = {}): string {
  const assignments = Object.entries(settings).map(
    ([name, text]) => `${name} = ${/^\d+$/.test(text) ? text : quoteString(text)}`,
  );
  return assignments.length === 0 ? '' : ` SETTINGS ${assignments.join(', ')}`;
}

/** The clauses after WHERE, which may use the aliases of the selected items. */
export function laterClauses(compiler: ExpressionCompiler, select: Select, names: SelectNames): string {
  names.clause = 'afterSelect';
  const sorted = groupingSql(compiler, select) + orderSql(compiler, select) + interpolateSql(compiler, select, names);
  return sorted + limitSql(compiler, select) + settingsSql(select.settings);
}

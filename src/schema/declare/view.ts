import { show } from '../../errors/refusal';
import { viewParametersOf } from '../../metadata/view-parameters';
import type { QuerySource } from '../../query/builder/types';
import { queryFrom } from '../../query/builder/query-builder';
import { isBlank, namesIn } from '../../sql/expressions/analysis';
import { Expression } from '../../sql/expressions/expression';
import { syntaxNode, type SqlFeature } from '../../sql/expressions/nodes';
import type { Query, Select } from '../../sql/statements/select-tree';
import { termOf } from '../../sql/expressions/term';
import { quoteName } from '../../types/names/quoting';
import type { MaterializedViewOptions, ObjectDeclaration, RefreshOptions, ViewOptions } from './decorators';
import { nameSql, settingsSql } from '../definition/ddl';
import type { ViewDefinition } from '../definition/definition';
import { placeholdersIn } from '../definition/parameters';
import { canonicalType } from '../diff/compare/canonical-type';
import type { Declaration } from './declaration';

/** A builder names its items after properties, and the server matches them to columns. */
function withColumnNames(declaration: Declaration, select: Select): Select {
  const { entity } = declaration;
  const items = select.items.map((item) => {
    const column = entity.column(item.name) ?? entity.columns.find(({ name }) => name === item.name);
    if (column) return { ...item, name: column.name };
    return declaration.fail(
      `its query selects ${show(item.name)}, which is none of its properties. Add a @Column, or leave it out.`,
    );
  });
  return { ...select, items };
}

/**
 * An old server feeds no materialized view through a subquery, which is how an item takes the name of a column there.
 * Without one, the item hides that column, so nothing else may use it.
 */
function flatSql(declaration: Declaration, select: Select): string {
  const { items, prewhere, where, groupBy, having, source } = select;
  for (const { name, node } of items) {
    if (!source.columns.includes(name) || (node.kind === 'column' && node.name === name)) continue;
    const others = [...items.map((item) => item.node), ...prewhere, ...where, ...groupBy, ...having];
    if (others.some((other) => other !== node && namesIn(other).includes(name))) {
      declaration.fail(`this server cannot both select an item as ${name} and use the column ${name}. Rename one.`);
    }
  }
  const { features } = declaration.destination;
  const has = (feature: SqlFeature): boolean => feature === 'qualifiedColumnsIgnoreAliases' || features.has(feature);
  return declaration.compiler({ has }).selects.subquery(select);
}

function builtSql(declaration: Declaration, query: Query, needsAll: boolean): string {
  const selects = (query.kind === 'select' ? [query] : query.selects).map((select) =>
    withColumnNames(declaration, select),
  );
  const missing = declaration.entity.columns.find(({ name }) => !selects[0].items.some((item) => item.name === name));
  if (needsAll && missing)
    declaration.fail(`its query does not select ${missing.property}. Select it, or remove the column.`);
  const { features } = declaration.destination;
  if (!needsAll && query.kind === 'select' && !features.has('modernDdl')) return flatSql(declaration, selects[0]);
  return declaration.compiler().selects.subquery(query.kind === 'select' ? selects[0] : { ...query, selects });
}

function parameterExpressions({ entity }: Declaration): Record<string, Expression> {
  return Object.fromEntries(
    [...viewParametersOf(entity)].map(([name, type]) => [
      name,
      new Expression({ node: syntaxNode(`{${name}:${type.castName}}`), type }),
    ]),
  );
}

/** The server converts a value to the type in the query without a check, so the declared type has to be that one. */
function checkParameters(declaration: Declaration, query: string): void {
  const declared = viewParametersOf(declaration.entity);
  if (declared.size === 0) return;
  const used = placeholdersIn(query);
  for (const { name, type } of used) {
    const own = declared.get(name);
    if (own === undefined) declaration.fail(`its query has {${name}:${type}}. Add ${name} to params.`);
    if (![own.name, own.castName].map(canonicalType).includes(canonicalType(type)))
      declaration.fail(`the parameter ${name} is ${own.name} in params and ${type} in its query. Make them agree.`);
  }
  const unused = [...declared.keys()].find((name) => !used.some((placeholder) => placeholder.name === name));
  if (unused !== undefined) declaration.fail(`its query does not use the parameter ${unused}. Remove it from params.`);
}

/** @param needsAll Whether a builder has to select every column. */
export function querySql(declaration: Declaration, given: ViewOptions['query'], needsAll: boolean): string {
  const from = <Row>(source: QuerySource<Row>) => queryFrom(declaration.environment, source);
  const query: unknown = typeof given === 'function' ? given(from, parameterExpressions(declaration)) : given;
  const node = termOf(query)?.node;
  if (node === undefined || isBlank(node)) {
    declaration.fail(`query must be a sql fragment or a callback such as (from) => from(Visit), not ${show(query)}.`);
  }
  return node.kind === 'subquery'
    ? builtSql(declaration, node.query, needsAll)
    : declaration.sql(node).replace(/\s*;\s*$/, '');
}

function refreshSql(declaration: Declaration, options: RefreshOptions): string {
  declaration.options('refresh', options, [
    'every',
    'after',
    'offset',
    'randomizeFor',
    'dependsOn',
    'settings',
    'append',
  ]);
  const { every, after, offset, dependsOn = [] } = options;
  if ((every === undefined) === (after === undefined) || (offset !== undefined && every === undefined)) {
    declaration.fail("refresh needs either every or after, such as '1 HOUR'. Only every takes an offset.");
  }
  const interval = (words: string, name: 'every' | 'after' | 'offset' | 'randomizeFor'): string[] =>
    options[name] === undefined ? [] : [words, declaration.checked(name, 'interval', options[name], '1 HOUR')];
  const views = dependsOn.map((view) => nameSql(declaration.target('dependsOn', view)));
  const settings = declaration.settings('the settings of refresh', options.settings);
  return [
    ...interval('EVERY', 'every'),
    ...interval('AFTER', 'after'),
    ...interval('OFFSET', 'offset'),
    ...interval('RANDOMIZE FOR', 'randomizeFor'),
    ...(views.length > 0 ? ['DEPENDS ON', views.join(', ')] : []),
    ...(settings.size > 0 ? ['SETTINGS', settingsSql(settings)] : []),
  ].join(' ');
}

function securitySql(declaration: Declaration, security: ViewOptions['security']): string | undefined {
  if (security === undefined) return undefined;
  if (security === 'invoker' || security === 'none') return `SQL SECURITY ${security.toUpperCase()}`;
  const definer = declaration.text('definer', security?.definer);
  if (definer === undefined) declaration.fail(`security is 'invoker', 'none' or { definer }, not ${show(security)}.`);
  return `DEFINER = ${quoteName(definer)} SQL SECURITY DEFINER`;
}

export function declareView(
  declaration: Declaration,
  { kind, ...options }: Pick<ObjectDeclaration, 'kind'> & MaterializedViewOptions,
): ViewDefinition {
  const isPlain = kind === 'view';
  const known = ['query', 'security', ...(isPlain ? ['params'] : ['to', 'database', 'refresh'])];
  declaration.options(isPlain ? '@View' : '@MaterializedView', options, known);
  const { query, to, database, refresh, security } = options;
  const text = querySql(declaration, query, isPlain);
  checkParameters(declaration, text);
  return {
    query: text,
    to: to === undefined ? undefined : declaration.target('to', to, database),
    refresh: refresh === undefined ? undefined : refreshSql(declaration, refresh),
    append: refresh?.append || undefined,
    security: securitySql(declaration, security),
  };
}

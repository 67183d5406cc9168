import type { TableSettings } from '../../metadata/decorators/engine';
import { checkName } from '../../metadata/naming';
import { declarationsOf, ownDeclarations } from '../../metadata/decorators/registry';
import type { IndexOptions } from '../../metadata/decorators/table';
import type { Node } from '../../sql/expressions/nodes';
import { termOf } from '../../sql/expressions/term';
import { settingsSql } from '../definition/ddl';
import type { ElementDefinition } from '../definition/definition';
import type { Declaration } from './declaration';

type ProjectionFields = Partial<Record<'select' | 'groupBy' | 'orderBy' | 'query' | 'index' | 'type', unknown>> & {
  readonly settings?: TableSettings;
};

function indexBody(declaration: Declaration, name: string, options: IndexOptions<never>): string {
  const what = `the index ${name}`;
  declaration.options(what, options, ['on', 'type', 'granularity']);
  const { on, type, granularity } = options;
  if (declaration.list(what, on).length === 0) declaration.fail(`${what} needs on: a property or an expression.`);
  const kind = termOf(type)
    ? declaration.expression(`the type of ${what}`, type)
    : declaration.checked(`the type of ${what}`, 'indexType', type, 'ngrambf_v1(3, 256, 2, 0)');
  const body = `${declaration.key(what, on)} TYPE ${kind}`;
  if (granularity === undefined) return body;
  return `${body} GRANULARITY ${declaration.count(`the granularity of ${what}`, granularity, 1)}`;
}

/** A projection cannot have a bare subcolumn as an item or as a key of its GROUP BY. */
function withoutSubcolumn(node: Node): Node {
  if (node.kind === 'selected') return withoutSubcolumn(node.node);
  return node.kind === 'rewritten' && node.node.kind === 'column' ? node.original : node;
}

function projectionQuery(declaration: Declaration, what: string, options: ProjectionFields): string {
  const [select, groupBy] = [options.select, options.groupBy].map((keys) =>
    declaration.entity.keys(what, keys).map((node) => declaration.sql(withoutSubcolumn(node))),
  );
  const orderBy = declaration.list(what, options.orderBy);
  const isAggregate = groupBy.length > 0 || (select.length > 0 && orderBy.length === 0);
  if (isAggregate === orderBy.length > 0) declaration.fail(`${what} needs one of orderBy, groupBy, query and index.`);
  const items = [...groupBy.filter((key) => !select.includes(key)), ...select].join(', ') || '*';
  if (!isAggregate) return `SELECT ${items} ORDER BY ${orderBy.join(', ')}`;
  return groupBy.length === 0 ? `SELECT ${items}` : `SELECT ${items} GROUP BY ${groupBy.join(', ')}`;
}

function projectionBody(declaration: Declaration, name: string, options: ProjectionFields): string {
  const what = `the projection ${name}`;
  const form = options?.query ? ['query'] : options?.index ? ['index', 'type'] : ['select', 'groupBy', 'orderBy'];
  declaration.options(what, options, [...form, 'settings']);
  const { query, index, type = 'basic' } = options;
  const body = index
    ? `INDEX ${declaration.list(what, index).join(', ')} TYPE ${declaration.checked(what, 'indexType', type, 'basic')}`
    : `(${query ? declaration.expression(what, query) : projectionQuery(declaration, what, options)})`;
  const settings = declaration.settings(`the settings of ${what}`, options.settings);
  return settings.size === 0 ? body : `${body} WITH SETTINGS (${settingsSql(settings)})`;
}

/**
 * An entity's indexes, constraints and projections. Where its engine has no place for one, an inherited one is left
 * out, so that a Buffer or a view can extend the class of its table.
 */
export function declareElements(
  declaration: Declaration,
  allowed: readonly ElementDefinition['kind'][],
): ElementDefinition[] {
  const { entity } = declaration;
  const declared = <Options>(
    decorator: string,
    kind: ElementDefinition['kind'],
    bodyOf: (declaration: Declaration, name: string, options: Options) => string,
  ): ElementDefinition[] =>
    declarationsOf<Options>(entity.target, decorator).flatMap(({ name, options, owner }) => {
      checkName(`The name of a @${decorator} of ${entity.name}`, name);
      if (allowed.includes(kind)) return [{ kind, name, body: bodyOf(declaration, name, options) }];
      if (owner !== entity.target) return [];
      return declaration.fail(
        `@${decorator} ${name} needs a table of the MergeTree family. Remove it, or change the engine.`,
      );
    });
  const constraint = (word: string) => (_: Declaration, name: string, condition: unknown) =>
    `${word} ${declaration.expression(`the constraint ${name}`, condition)}`;
  const written = ownDeclarations(entity.target).flatMap(({ kind, name }) =>
    kind === 'Check' || kind === 'Assume' ? [name] : [],
  );
  const constraints = [
    ...declared('Check', 'CONSTRAINT', constraint('CHECK')),
    ...declared('Assume', 'CONSTRAINT', constraint('ASSUME')),
  ];
  return [
    ...declared('Index', 'INDEX', (_, name, options: IndexOptions<never>) =>
      indexBody(declaration.asQueries(), name, options),
    ),
    ...constraints.sort((a, b) => written.indexOf(a.name) - written.indexOf(b.name)),
    ...declared('Projection', 'PROJECTION', (_, name, options: ProjectionFields) =>
      projectionBody(declaration.asQueries(), name, options),
    ),
  ];
}

import { termOf } from '../../sql/expressions/term';
import { isPlainObject } from '../../types/plain-values';
import { quoteName, quoteString } from '../../types/names/quoting';
import type { DictionaryAttribute, DictionaryOptions } from './decorators';
import type { ColumnDefinition, Definition } from '../definition/definition';
import type { TableTarget } from '../../metadata/decorators/engine';
import type { Declaration } from './declaration';
import { querySql } from './view';

type Options = DictionaryOptions<Record<string, unknown>>;

/** The word for each flag of an attribute, in the order in which the server prints them. */
export const ATTRIBUTE_FLAGS = {
  hierarchical: 'HIERARCHICAL',
  bidirectional: 'BIDIRECTIONAL',
  injective: 'INJECTIVE',
  isObjectId: 'IS_OBJECT_ID',
} as const;

const OPTIONS = ['primaryKey', 'source', 'layout', 'lifetime', 'range', 'attributes', 'settings'];
const DEFAULT_LIFETIME = 300;

function sourceSql(declaration: Declaration, source: Options['source']): string {
  if (termOf(source)) return declaration.expression('source', source);
  if (isPlainObject(source)) {
    declaration.options('source', source, ['query']);
    const query = querySql(declaration, source.query, true);
    return `CLICKHOUSE(DB $db QUERY ${quoteString(query)})`;
  }
  const { database, name } = declaration.target('source', source as TableTarget);
  return `CLICKHOUSE(DB ${database === undefined ? '$db' : quoteString(database)} TABLE ${quoteString(name)})`;
}

function lifetimeSql(declaration: Declaration, lifetime: NonNullable<Options['lifetime']>): string {
  const { min, max } = typeof lifetime === 'object' ? lifetime : { min: 0, max: lifetime };
  return `MIN ${declaration.count('the min of lifetime', min)} MAX ${declaration.count('lifetime', max, min)}`;
}

function withAttribute(
  declaration: Declaration,
  column: ColumnDefinition,
  given: DictionaryAttribute = {},
): ColumnDefinition {
  const what = `the attribute ${column.name}`;
  declaration.options(what, given, ['expression', ...Object.keys(ATTRIBUTE_FLAGS)]);
  return {
    ...column,
    comment: undefined,
    sourceExpression: given.expression && declaration.expression(what, given.expression),
    flags: Object.entries(ATTRIBUTE_FLAGS).flatMap(([name, word]) =>
      given[name as keyof typeof ATTRIBUTE_FLAGS] ? [word] : [],
    ),
  };
}

export function declareDictionary(
  declaration: Declaration,
  options: Options,
  columns: readonly ColumnDefinition[],
): Pick<Definition, 'columns' | 'dictionary'> {
  declaration.options('@Dictionary', { ...options, kind: undefined }, OPTIONS);
  const { range, attributes = {} } = options;
  const keys = [options.primaryKey].flat().map((property) => declaration.column('primaryKey', property));
  if (keys.length === 0) declaration.fail('primaryKey needs at least one property.');
  const isSimple = keys.length === 1 && keys[0].typeName === 'UInt64';
  const usual = `${isSimple ? '' : 'COMPLEX_KEY_'}${range ? 'RANGE_' : ''}HASHED`;
  const layout = declaration.checked('layout', 'layout', options.layout ?? usual, 'CACHE(SIZE_IN_CELLS 1000000)');
  const lifetime = options.lifetime ?? (/DIRECT/i.test(layout) ? undefined : DEFAULT_LIFETIME);
  const bound = (property: unknown): string => quoteName(declaration.column('range', property).name);
  const byName = new Map(
    Object.entries(attributes).map(([property, attribute]) => [
      declaration.column('attributes', property).name,
      attribute,
    ]),
  );
  return {
    columns: columns.map((column) => withAttribute(declaration, column, byName.get(column.name))),
    dictionary: {
      primaryKey: keys.map(({ name }) => name),
      source: sourceSql(declaration, options.source),
      layout: options.layout === undefined ? `${layout}()` : layout,
      lifetime: lifetime === undefined ? undefined : lifetimeSql(declaration, lifetime),
      range: range && `MIN ${bound(range.min)} MAX ${bound(range.max)}`,
      settings: declaration.settings('settings', options.settings),
    },
  };
}

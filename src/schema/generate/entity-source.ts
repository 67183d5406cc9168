import { DefinitionError, ValidationError } from '../../errors/errors';
import { snakeCase } from '../../metadata/naming';
import { parseType } from '../../types/names/parse-type';
import { createSql } from '../definition/ddl';
import type { ColumnDefinition, Definition } from '../definition/definition';
import { HIDDEN } from '../diff/compare/align';
import { inheritedColumns } from './base-class';
import { decoratorCode, sqlCode, stringCode, type Value } from './code';
import { propertyNamer } from './names';
import { dictionaryCode, elementCode, viewCode } from './object-code';
import { constantCode, engineCode } from './storage-code';
import { columnTypeCode, valueTypeCode } from './type-code';

/** A default as a value, where Colonnade writes that value as the same SQL. */
function defaultCode(expression: string, type: string): Value {
  const value = /^(true|false)$/.test(expression) ? expression === 'true' : constantCode(expression);
  const isOfType = typeof value !== 'object' && valueTypeCode(type).replace(/ \| null$/, '') === typeof value;
  try {
    const dataType = parseType(type);
    if (isOfType && dataType.literal(dataType.toValue(value)) === expression) return value;
  } catch (error) {
    if (!(error instanceof ValidationError)) throw error;
  }
  return sqlCode(expression);
}

function columnCode(column: ColumnDefinition, property: string): string {
  const { name, type, defaultKind: kind, expression, codec, ttl, comment } = column;
  const isComputed = kind === 'MATERIALIZED' || kind === 'ALIAS';
  const options = {
    // Without it the name would depend on the DataSource's naming strategy.
    name: property === name && snakeCase(name) === name ? undefined : name,
    ephemeral: kind === 'EPHEMERAL' || undefined,
    [isComputed ? kind.toLowerCase() : 'default']:
      expression && (isComputed ? sqlCode(expression) : defaultCode(expression, type)),
    codec,
    ttl: ttl && sqlCode(ttl),
    comment,
  };
  const decorator = decoratorCode('Column', [columnTypeCode(type)], options, '  ');
  return `${decorator}\n  ${isComputed ? 'readonly ' : ''}${property}!: ${valueTypeCode(type)};\n`;
}

/** The generated class of another object. */
export interface BaseClass {
  readonly object: Definition;
  readonly name: string;
  readonly module: string;
}

/** The file of one entity. Throws a DefinitionError for an object that no entity can declare. */
export function entitySource(object: Definition, className: string, base?: BaseClass): string {
  const { name, comment, columns, storage, view, dictionary } = object;
  if (storage?.engine === 'TimeSeries')
    throw new DefinitionError('It is a TimeSeries table, whose engine makes its own columns and inner tables.');
  if (columns.length === 0) throw new DefinitionError('It has no columns.');
  if (!storage && !view && !dictionary) throw new DefinitionError('It has a table function in place of an engine.');
  const propertyFor = propertyNamer();
  const inherited = base ? inheritedColumns(object, base.object).length : 0;
  const named = [...(base?.object.columns ?? []), ...columns.slice(inherited)];
  const properties = new Map(named.map((column) => [column.name, propertyFor(column.name)]));
  const elements = base ? [] : object.elements;
  const decorators = [
    decoratorCode('Table', [name], { comment }),
    ...(storage ? [engineCode(object, properties)] : []),
    ...(view ? [viewCode(object, view)] : []),
    ...(dictionary ? [dictionaryCode(object, properties)] : []),
    ...elements.map((element) => elementCode(element, properties)),
  ];
  const members = columns.slice(inherited).map((column) => columnCode(column, properties.get(column.name)!));
  const head = `export class ${className}${base ? ` extends ${base.name}` : ''}`;
  const body = `${decorators.join('\n')}\n${head} {${members.length > 0 ? '\n' : ''}${members.join('\n')}}\n`;
  // Without its literals, the code has nothing but our own words.
  const bare = body.replace(/'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|`(?:[^`\\]|\\.)*`/g, '``');
  const used = [...bare.matchAll(/@(\w+)\(|\b(sql)(?=`)|\b(t)\./g)].map((match) => match[1] ?? match[2] ?? match[3]);
  const notes = createSql(object).includes(HIDDEN)
    ? `// The server does not show secrets. Replace ${HIDDEN} before you create this.\n`
    : '';
  const imports = base ? `import { ${base.name} } from ${stringCode(base.module)};\n` : '';
  return `import { ${[...new Set(used)].sort().join(', ')} } from 'colonnade-orm';\n${imports}\n${notes}${body}`;
}

import type { ColumnMetadata } from '../../metadata/entity-metadata';
import { checkName } from '../../metadata/naming';
import { NestedType } from '../../types/containers/nested';
import type { ColumnDefinition } from '../definition/definition';
import type { Declaration } from './declaration';

function defaultOf(
  declaration: Declaration,
  column: ColumnMetadata,
): Pick<ColumnDefinition, 'defaultKind' | 'expression'> {
  const { kind, options, property, dataType } = column;
  if (kind === 'materialized' || kind === 'alias') {
    const expression = declaration.expression(`${kind} of ${property}`, options[kind]);
    return { defaultKind: kind === 'alias' ? 'ALIAS' : 'MATERIALIZED', expression };
  }
  const expression =
    column.default?.kind === 'value'
      ? dataType.literal(column.default.value)
      : column.default?.kind === 'expression'
        ? declaration.expression(`default of ${property}`, options.defaultFrom ?? options.default)
        : undefined;
  return { defaultKind: kind === 'ephemeral' ? 'EPHEMERAL' : expression ? 'DEFAULT' : undefined, expression };
}

/** The arrays that a flattened Nested is stored as. Each gets its share of a default. */
function flatten(declaration: Declaration, whole: ColumnDefinition, type: NestedType): ColumnDefinition[] {
  const { name, expression, renamedFrom } = whole;
  const canCast = declaration.destination.features.has('modernDdl');
  const rows = canCast ? `CAST(${expression} AS ${type.castName})` : expression;
  return type.parts.map((part, index) => ({
    ...whole,
    name: `${name}.${part.name}`,
    type: part.type.name,
    defaultKind: expression === '[]' && whole.defaultKind === 'DEFAULT' ? undefined : whole.defaultKind,
    expression:
      expression === undefined || expression === '[]'
        ? undefined
        : `arrayMap(_x -> tupleElement(_x, ${index + 1}), ${rows})`,
    renamedFrom: renamedFrom && `${renamedFrom}.${part.name}`,
  }));
}

/** Codecs are often copied from a CREATE statement, with their keyword. */
function withoutKeyword(codec: unknown): unknown {
  return typeof codec === 'string' ? codec.replace(/^\s*CODEC\s*\(([^]*)\)\s*$/i, '$1') : codec;
}

/** The table's columns for one property. */
export function declareColumn(declaration: Declaration, column: ColumnMetadata): ColumnDefinition[] {
  const { name, property, options, dataType } = column;
  const { statistics, columnSettings } = declaration.entity.engine?.options ?? {};
  const own = <Value>(values?: Readonly<Record<string, Value>>): Value | undefined =>
    values && Object.hasOwn(values, property) ? values[property] : undefined;
  const checked = (option: string, given: unknown, example: string): string | undefined =>
    given === undefined ? undefined : declaration.checked(`${option} of ${property}`, 'codecs', given, example);
  const whole: ColumnDefinition = {
    name,
    type: column.typeName,
    ...defaultOf(declaration, column),
    comment: declaration.text(`comment of ${property}`, options.comment),
    codec: checked('codec', withoutKeyword(options.codec), 'Delta, ZSTD(3)'),
    statistics: checked('statistics', own(statistics), 'tdigest, uniq'),
    ttl: options.ttl === undefined ? undefined : declaration.expression(`ttl of ${property}`, options.ttl),
    settings: declaration.settings(`columnSettings of ${property}`, own(columnSettings)),
    convert:
      options.convert === undefined ? undefined : declaration.expression(`convert of ${property}`, options.convert),
    renamedFrom:
      options.renamedFrom === undefined
        ? undefined
        : checkName(`renamedFrom of ${declaration.entity.name}.${property}`, options.renamedFrom),
  };
  if (!(dataType instanceof NestedType && dataType.flatten)) return [whole];
  if (whole.convert)
    declaration.fail(`convert of ${property} needs one column, and a Nested has several. Declare its arrays.`);
  return flatten(declaration, whole, dataType);
}

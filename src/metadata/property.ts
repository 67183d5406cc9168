import { DefinitionError, ValidationError } from '../errors/errors';
import { messageOf, show } from '../errors/refusal';
import { termOf } from '../sql/expressions/term';
import { dataTypeOf } from '../types/custom/custom';
import type { DataType } from '../types/data-type';
import { parseType } from '../types/names/parse-type';
import { isPlainObject } from '../types/plain-values';
import type { ColumnDeclaration } from './decorators/column-options';
import type { Declaration } from './decorators/registry';
import { givenValue } from './scopes';

/** How a column gets its value. */
export type ColumnKind = 'stored' | 'materialized' | 'alias' | 'ephemeral';

/** A column's declared default: a value, a function that is run for each row, or an expression for the server. */
export type ColumnDefault =
  { readonly kind: 'value'; readonly value: unknown } | { readonly kind: 'function' } | { readonly kind: 'expression' };

/** What is known of a column before a DataSource names it. */
export interface Property {
  readonly property: string;
  readonly dataType: DataType;
  readonly options: ColumnDeclaration;
  readonly kind: ColumnKind;
  readonly default?: ColumnDefault;
  readonly insertable: boolean;
  readonly selected: boolean;
  readonly required: boolean;
  readonly scope?: string;
  /** Makes the value of a row that omits it. Absent where the server does. */
  readonly fill?: () => unknown;
}

const OPTIONS: readonly string[] = [
  ...['type', 'name', 'default', 'defaultFrom', 'materialized', 'alias', 'ephemeral', 'codec', 'ttl', 'comment'],
  ...['readonly', 'required', 'select', 'renamedFrom', 'convert', 'scope'],
];

const DESIGN_TYPES = new Map([
  ['String', 'String'],
  ['Number', 'Float64'],
  ['Boolean', 'Bool'],
  ['BigInt', 'Int64'],
  ['Date', 'DateTime64(3)'],
]);

function typeOf({ owner, name, options: { type } }: Declaration<ColumnDeclaration>): DataType {
  if (type !== undefined) return typeof type === 'string' ? parseType(type) : dataTypeOf(type);
  const reflect = Reflect as {
    getMetadata?(key: string, target: unknown, name: string): { name?: string } | undefined;
  };
  const design = reflect.getMetadata?.('design:type', owner.prototype, name);
  const typeName = DESIGN_TYPES.get(design?.name ?? '');
  if (typeName !== undefined) return parseType(typeName);
  const reason = design
    ? 'Its TypeScript type could be several.'
    : 'Without a type it needs emitDecoratorMetadata and reflect-metadata.';
  throw new DefinitionError(`name the column's type, as in @Column(t.String). ${reason}`);
}

function checkOptions(options: ColumnDeclaration): void {
  const unknown = Object.keys(options).find((name) => !OPTIONS.includes(name));
  if (unknown !== undefined) {
    const fix = unknown === 'nullable' ? 'Use t.Nullable(…).' : `It has ${OPTIONS.join(', ')}.`;
    throw new DefinitionError(`@Column has no option ${show(unknown)}. ${fix}`);
  }
  const sources = (['default', 'defaultFrom', 'materialized', 'alias'] as const).filter(
    (name) => options[name] !== undefined,
  );
  const isComputed = options.materialized !== undefined || options.alias !== undefined;
  const clashing = [
    ...sources,
    ...(options.required && (sources.length > 0 || options.readonly) ? ['required'] : []),
    ...(options.ephemeral && (isComputed || options.readonly) ? ['ephemeral'] : []),
  ];
  if (options.readonly && clashing.length === 1 && sources.length === 0) clashing.push('readonly');
  if (clashing.length > 1) throw new DefinitionError(`${clashing.join(' and ')} exclude one another. Keep one.`);
}

function defaultOf(options: ColumnDeclaration, type: DataType): Pick<Property, 'default' | 'fill'> {
  const given = options.default;
  if (options.defaultFrom !== undefined || termOf(given)) return { default: { kind: 'expression' } };
  if (given === undefined) {
    const value = type.defaultValue;
    return { fill: typeof value === 'object' ? () => type.defaultValue : () => value };
  }
  if (typeof given === 'function') {
    const fill = (): unknown => {
      const value = (given as () => unknown)();
      if (!termOf(value)) return value;
      throw new ValidationError(
        'a default function must give a value. For an expression, write default: F.… or defaultFrom.',
      );
    };
    return { default: { kind: 'function' }, fill };
  }
  try {
    const value = type.toValue(given);
    // Rows must not share an array or a Date.
    const fill = typeof value === 'object' ? (): unknown => type.toValue(copyOf(given)) : (): unknown => value;
    return { default: { kind: 'value', value }, fill };
  } catch (cause) {
    throw new DefinitionError(`its default is refused. ${messageOf(cause)}`, { cause });
  }
}

function copyOf(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(copyOf);
  return isPlainObject(value)
    ? Object.fromEntries(Object.entries(value).map(([key, item]) => [key, copyOf(item)]))
    : value;
}

/** Outside `withScope`, an omitted tenant must not become 0 or empty text. */
function scopedFill({ scope, ephemeral }: ColumnDeclaration, type: DataType, declared?: () => unknown): () => unknown {
  if (typeof scope !== 'string' || scope === '') {
    throw new DefinitionError(`scope must be a name such as 'tenant', not ${show(scope)}.`);
  }
  if (ephemeral || type.opaque) throw new DefinitionError('a scope needs a column whose values can be read.');
  return () => {
    const value = givenValue(scope) ?? declared?.();
    if (value === undefined) throw new ValidationError(`a value is required, since no ${scope} is set.`);
    return value;
  };
}

function resolve(declaration: Declaration<ColumnDeclaration>): Property {
  const { name: property, options } = declaration;
  if (property === '__proto__') throw new DefinitionError('no property can have this name. Use the name option.');
  checkOptions(options);
  const dataType = typeOf(declaration);
  const computed =
    options.materialized !== undefined ? 'materialized' : options.alias !== undefined ? 'alias' : undefined;
  const kind = computed ?? (options.ephemeral ? 'ephemeral' : 'stored');
  const insertable = computed === undefined && !options.readonly && !dataType.opaque;
  const selected = kind !== 'ephemeral' && options.select !== false && !dataType.opaque;
  const defaults = defaultOf(options, dataType);
  const { scope } = options;
  const fill = scope === undefined ? defaults.fill : scopedFill(options, dataType, defaults.default && defaults.fill);
  return {
    property,
    dataType,
    options,
    kind,
    insertable,
    selected,
    required: scope === undefined && (options.required ?? false),
    ...(scope !== undefined && { scope }),
    ...defaults,
    fill: insertable ? fill : undefined,
  };
}

/** Checks a `@Column` and works out what follows from its options. */
export function resolveProperty(entity: string, declaration: Declaration<ColumnDeclaration>): Property {
  try {
    return resolve(declaration);
  } catch (error) {
    if (!(error instanceof DefinitionError)) throw error;
    throw new DefinitionError(`${entity}.${declaration.name}: ${error.message}`, { cause: error.cause });
  }
}

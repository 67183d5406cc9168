import { DefinitionError, ValidationError, type ColumnMetadata, type EntityMetadata } from '../../index';
import { reasonOf } from '../errors';
import type { SourceKey, SourceTable } from '../sources/source';
import type { SyncFromOptions } from '../sync-from';
import { withMicroseconds } from '../postgres/exact-values';
import { hasInitializers, type Copy } from './column-lists';
import { findKeyColumns, toKeyValue } from './key-columns';
import { sameValue, sameDocument, type Values } from './same-value';

type Getter = (row: object) => unknown;

interface FollowedColumn {
  readonly column: ColumnMetadata;
  /** Reads the source property of the same name or the one that `map` names, if there is one. */
  readonly copy: Getter | undefined;
  readonly isDocument: boolean;
  /** Whether it holds times finer than a Date. */
  readonly isFine: boolean;
}

const FINE_TIME = /DateTime64\([4-9]/;

/** A property that was not read would pass for one without a value. */
function onlyDeclared(row: object, declared: ReadonlySet<string>, path = ''): object {
  return new Proxy(row, {
    get(_, name) {
      const value: unknown = Reflect.get(row, name);
      if (typeof name !== 'string' || typeof value === 'function' || name === 'toJSON') return value;
      const property = path + name;
      if (declared.has(property)) return value;
      if (![...declared].some((each) => each.startsWith(`${property}.`))) {
        throw new Error(`map reads ${property}. Add it to the columns option of @SyncFrom.`);
      }
      const within = (item: unknown): unknown => (item ? onlyDeclared(item, declared, `${property}.`) : item);
      return Array.isArray(value) ? value.map(within) : within(value);
    },
  });
}

/** Makes plain objects. Unlike `{}`, they come to have room for their properties, so filling one allocates nothing. */
function plainConstructor(): new () => Values {
  function Row(): void {}
  Row.prototype = Object.prototype;
  return Row as unknown as new () => Values;
}

/** Turns source rows into the values of one ClickHouse entity. */
export class RowMapping {
  readonly keyColumns: readonly ColumnMetadata[];
  /** The source properties that it uses, unless a function may use any. */
  readonly reads: ReadonlySet<string> | undefined;
  /** Its columns but the key's, if it only copies a table's. An ORM's rows are objects already, and may lack values. */
  readonly copies: readonly Copy[] | undefined;
  readonly warnings: string[] = [];
  private readonly used = new Set<string>();
  private readonly keyAliases: readonly (Getter | undefined)[];
  private readonly followed: readonly FollowedColumn[];
  private readonly properties: ReadonlySet<string>;
  private readonly map: ((row: object) => Values | null) | undefined;
  private readonly removedAt: Getter | undefined;
  private readonly Row = plainConstructor();
  private readonly scoped: readonly [string, unknown][];

  /**
   * @param filled The properties that the sync fills itself.
   * @param scope The values that all rows from this source have.
   */
  constructor(
    private readonly metadata: EntityMetadata,
    private readonly table: SourceTable,
    options: SyncFromOptions,
    filled: readonly string[],
    scope: Values,
  ) {
    const { columns } = metadata;
    this.properties = new Set(columns.filter(({ insertable }) => insertable).map(({ property }) => property));
    this.scoped = Object.entries(scope);
    const own = [...filled, ...Object.keys(scope)];
    const { names, map } = this.split(options.map);
    this.keyColumns = findKeyColumns(metadata, table, options, map ?? (() => null));
    this.keyAliases = this.checkKeyColumns(names);

    // What a function gives is known only row by row.
    const mayBeMapped = (property: string): boolean =>
      typeof options.map === 'function' || Object.hasOwn(options.map ?? {}, property);
    const copyFor = (column: ColumnMetadata): Getter | undefined => {
      const named = names.get(column.property);
      if (named !== undefined) return this.named(named, column);
      if (typeof options.map === 'function') return this.sameNamedIfNeeded(column);
      return mayBeMapped(column.property) ? undefined : this.sameNamed(column);
    };
    this.followed = columns
      .filter((column) => column.insertable && !own.includes(column.property) && !this.keyColumns.includes(column))
      .map((column) => ({
        column,
        copy: copyFor(column),
        isDocument: /\bJSON\b/.test(column.typeName),
        isFine: FINE_TIME.test(column.typeName),
      }));

    const lacking = this.followed.find(({ column, copy }) => !copy && !column.default && !mayBeMapped(column.property));
    if (lacking)
      throw new DefinitionError(`${metadata.name}.${lacking.column.property}: ${this.lacks(lacking.column)}`);

    // An entity that has the time of a soft delete wants the deleted rows too.
    const { softDeleteProperty: removed } = table;
    this.removedAt = removed === undefined || this.properties.has(removed) ? undefined : this.getter(removed);

    const declared = options.columns && [...options.columns, ...table.key.map(({ property }) => property)];
    for (const property of options.columns ?? []) {
      if (this.getter(property)) continue;
      throw new DefinitionError(`${metadata.name}: columns names ${property}, which ${table.name} does not have.`);
    }
    this.reads = map && !declared ? undefined : this.used;
    const argumentOf = (map && table.mapArgument?.(declared)) ?? ((row: object) => row);
    const allowed = declared && new Set([...declared, ...(table.mapArgument ? [] : this.used)]);
    this.map = map && ((row) => map(allowed ? onlyDeclared(argumentOf(row), allowed) : argumentOf(row)));
    const onlyCopies = table.hasColumnNames && !map && !this.removedAt && !this.keyAliases.some(Boolean);
    if (onlyCopies && !hasInitializers(metadata)) this.copies = this.followed.map(copyOf);
  }

  /** The values that the key columns hold for a source key: that very array, when they are the same. */
  keyValues(key: SourceKey): readonly unknown[] {
    let values: unknown[] | undefined;
    for (let part = 0; part < key.length; part++) {
      const value = toKeyValue(this.metadata.name, this.keyColumns[part], key[part]);
      // Two Dates may be one key, and stand for rows that differ by microseconds.
      if (value !== key[part] || typeof value === 'object') (values ??= [...key])[part] = value;
    }
    return values ?? key;
  }

  /**
   * The values for a source row, or `undefined` when it does not belong in ClickHouse.
   * @param isForInsert Leaves them unchecked, for an insert to convert. They cannot be compared then.
   */
  convert(row: object, keyValues: readonly unknown[], isForInsert: boolean): Values | undefined {
    if (this.removedAt?.(row) != null) return undefined;
    const mapped = this.map && this.checked(this.map(row));
    if (mapped === null) return undefined;

    const values = new this.Row();
    for (let part = 0; part < keyValues.length; part++) {
      const column = this.keyColumns[part];
      values[column.property] = keyValues[part];
      const given = this.keyAliases[part]?.(row) ?? mapped?.[column.property];
      if (given === undefined || sameValue(toKeyValue(this.metadata.name, column, given), keyValues[part])) continue;
      throw this.refusal(
        column,
        `map must leave the source's key as it is. Name the key's own column with the key option.`,
      );
    }
    for (const [property, value] of this.scoped) values[property] = value;
    for (const { column, copy, isFine } of this.followed) {
      const isMapped = mapped !== undefined && Object.hasOwn(mapped, column.property);
      if (!isMapped && !copy && !column.default) throw this.refusal(column, this.lacks(column));
      try {
        const read = isMapped ? mapped[column.property] : copy?.(row);
        const given = isFine ? withMicroseconds(read) : read;
        values[column.property] = isForInsert && given !== undefined ? given : toValue(column, given);
      } catch (error) {
        throw this.refusal(column, error instanceof ValidationError ? error.reason : reasonOf(error), error);
      }
    }
    return values;
  }

  /**
   * Whether a stored row has the wanted values. A column that is left to a computed default has no value to compare.
   * @param ignoresDocuments Leaves the JSON columns out.
   */
  matches(stored: Values, wanted: Values, ignoresDocuments = false): boolean {
    return this.followed.every(({ column: { property }, isDocument }) => {
      const [left, right] = [stored[property], wanted[property]];
      return (
        right === undefined || (isDocument ? ignoresDocuments || sameDocument(left, right) : sameValue(left, right))
      );
    });
  }

  /** The properties of the JSON columns. */
  get documents(): string[] {
    return this.followed.filter(({ isDocument }) => isDocument).map(({ column }) => column.property);
  }

  private getter(property: string, target?: ColumnMetadata): Getter | undefined {
    const getter = target
      ? this.explained(target, () => this.table.getter(property, target))
      : this.table.getter(property);
    if (getter) this.used.add(property);
    return getter;
  }

  /** Names the column in what the source says against it. */
  private explained<Result>({ property }: ColumnMetadata, check: () => Result): Result {
    try {
      return check();
    } catch (cause) {
      if (!(cause instanceof DefinitionError)) throw cause;
      throw new DefinitionError(`${this.metadata.name}.${property}: ${cause.message}`, { cause });
    }
  }

  private sameNamed(column: ColumnMetadata): Getter | undefined {
    return (
      (this.table.hasColumnNames ? this.getter(column.name, column) : undefined) ?? this.getter(column.property, column)
    );
  }

  /** A function may give the value, so a source column of the wrong type is an error only when it does not. */
  private sameNamedIfNeeded(column: ColumnMetadata): Getter | undefined {
    try {
      return this.sameNamed(column);
    } catch (error) {
      if (!(error instanceof DefinitionError)) throw error;
      return () => {
        throw error.cause;
      };
    }
  }

  private named(from: string, column: ColumnMetadata): Getter {
    const getter = this.getter(from, column);
    if (getter) return getter;
    throw this.unmappable(column.property, from);
  }

  private unmappable(property: string, from: unknown): DefinitionError {
    return new DefinitionError(
      `${this.metadata.name}.${property} is mapped from ${String(from)}, which ${this.table.name} does not have. ` +
        'Name one of its properties, or give a function.',
    );
  }

  /** Parts a map into the properties that it names, and one function for the rest. */
  private split(map: SyncFromOptions['map']): { names: Map<string, string>; map: RowMapping['map'] } {
    const names = new Map<string, string>();
    if (typeof map !== 'object') return { names, map: map as RowMapping['map'] };
    const getters: [string, Getter][] = [];
    for (const [property, from] of Object.entries(map)) {
      if (!this.properties.has(property)) throw new DefinitionError(`${this.metadata.name}: ${this.unknown(property)}`);
      if (typeof from === 'string') names.set(property, from);
      else if (typeof from === 'function') getters.push([property, from]);
      else throw this.unmappable(property, from);
    }
    const combined = (row: object): Values => {
      const values: Values = {};
      for (const [property, getter] of getters) values[property] = getter(row);
      return values;
    };
    return { names, map: getters.length > 0 ? combined : undefined };
  }

  /** Gives, for each key column that `map` fills from another property, the getter of that property. */
  private checkKeyColumns(names: ReadonlyMap<string, string>): (Getter | undefined)[] {
    return this.keyColumns.map((column, at) => {
      const part = this.table.key[at];
      this.explained(column, () => part.checkTarget?.(column));
      if (!this.table.hasColumnNames && FINE_TIME.test(column.typeName)) {
        const name = `${this.metadata.name}.${column.property}`;
        this.warnings.push(
          `${name} gets whole milliseconds, as an ORM's keys have. To keep microseconds, use postgresTable.`,
        );
      }
      this.getter(part.property);
      const from = names.get(column.property) ?? part.property;
      return from === part.property ? undefined : this.named(from, column);
    });
  }

  private checked(mapped: Values | null): Values | null {
    const entity = this.metadata.name;
    if (typeof mapped !== 'object' || typeof mapped?.then === 'function') {
      throw new ValidationError('map must return an object or null, and not a promise.', { entity });
    }
    for (const property in mapped) {
      if (!this.properties.has(property)) throw new ValidationError(this.unknown(property), { entity });
    }
    return mapped;
  }

  private unknown(property: string): string {
    return `map gives ${property}, which is not a column that can be inserted. Add the column, or take it out of map.`;
  }

  private lacks({ property }: ColumnMetadata): string {
    return (
      `${this.table.name} has no property ${property}. Give its value in @SyncFrom's map. ` +
      'If the value is not to come from the source, give the column a default, which every row will then have.'
    );
  }

  private refusal({ property }: ColumnMetadata, reason: string, cause?: unknown): ValidationError {
    const path = cause instanceof ValidationError ? cause.path : undefined;
    return new ValidationError(reason, { entity: this.metadata.name, property, path, cause });
  }
}

function copyOf({ column, copy = () => toValue(column, undefined), isFine }: FollowedColumn): Copy {
  return [column.property, isFine ? (row) => withMicroseconds(copy(row)) : copy];
}

/** An omitted value takes the default that an insert would give it, where that is known beforehand. */
function toValue(column: ColumnMetadata, input: unknown): unknown {
  if (input !== undefined) return column.type.toValue(input);
  if (column.required) throw new ValidationError('a value is required, and the source gave none.');
  if (!column.default) return column.type.defaultValue;
  return column.default.kind === 'value' ? column.default.value : undefined;
}

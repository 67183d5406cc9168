import { DefinitionError, ValidationError, type ColumnMetadata, type EntityMetadata } from '../../index';
import { reasonOf } from '../errors';
import type { SourceKey, SourceTable } from '../sources/source';
import type { SyncFromOptions } from '../sync-from';
import { findKeyColumns, toKeyValue } from './key-columns';
import { sameValue, sameDocument, type Values } from './same-value';

type Getter = (row: object) => unknown;

interface FollowedColumn {
  readonly column: ColumnMetadata;
  /** Reads the source property of the same name, if there is one. */
  readonly copy: Getter | undefined;
  readonly isDocument: boolean;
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
    this.map = typeof options.map === 'object' ? this.compile(options.map) : (options.map as RowMapping['map']);
    this.keyColumns = findKeyColumns(metadata, table, options, this.map ?? (() => null));
    this.followed = columns
      .filter((column) => column.insertable && !own.includes(column.property) && !this.keyColumns.includes(column))
      .map((column) => ({ column, copy: table.getter(column.property), isDocument: /\bJSON\b/.test(column.typeName) }));

    // What a function gives is known only row by row.
    const mayBeMapped = (property: string): boolean =>
      typeof options.map === 'function' || Object.hasOwn(options.map ?? {}, property);
    const lacking = this.followed.find(({ column, copy }) => !copy && !column.default && !mayBeMapped(column.property));
    if (lacking)
      throw new DefinitionError(`${metadata.name}.${lacking.column.property}: ${this.lacks(lacking.column)}`);

    // An entity that has the time of a soft delete wants the deleted rows too.
    const { softDeleteProperty: removed } = table;
    this.removedAt = removed === undefined || this.properties.has(removed) ? undefined : table.getter(removed);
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
      const given = mapped?.[column.property];
      if (given === undefined || sameValue(toKeyValue(this.metadata.name, column, given), keyValues[part])) continue;
      throw this.refusal(
        column,
        `map must leave the source's key as it is. Name the key's own column with the key option.`,
      );
    }
    for (const [property, value] of this.scoped) values[property] = value;
    for (const { column, copy } of this.followed) {
      const isMapped = mapped !== undefined && Object.hasOwn(mapped, column.property);
      if (!isMapped && !copy && !column.default) throw this.refusal(column, this.lacks(column));
      try {
        const given = isMapped ? mapped[column.property] : copy?.(row);
        values[column.property] = isForInsert && given !== undefined ? given : toValue(column, given);
      } catch (error) {
        throw this.refusal(column, error instanceof ValidationError ? error.reason : reasonOf(error), error);
      }
    }
    return values;
  }

  /**
   * Whether a stored row has the wanted values. A column that is left to a computed default has no value to compare.
   * @param surely Whether to count as different what may only be the server's normalising of a JSON document.
   */
  matches(stored: Values, wanted: Values, surely: boolean): boolean {
    return this.followed.every(({ column: { property }, isDocument }) => {
      const [left, right] = [stored[property], wanted[property]];
      return right === undefined || (isDocument ? sameDocument(left, right, surely) : sameValue(left, right));
    });
  }

  private compile(map: Readonly<Record<string, string | Getter>>): (row: object) => Values {
    const getters = Object.entries(map).map(([property, from]): [string, Getter] => {
      if (!this.properties.has(property)) throw new DefinitionError(`${this.metadata.name}: ${this.unknown(property)}`);
      const getter = typeof from === 'string' ? this.table.getter(from) : from;
      if (typeof getter === 'function') return [property, getter];
      throw new DefinitionError(
        `${this.metadata.name}.${property} is mapped from ${String(from)}, which ${this.table.name} does not have. ` +
          'Name one of its properties, or give a function.',
      );
    });
    return (row) => {
      const values: Values = {};
      for (const [property, getter] of getters) values[property] = getter(row);
      return values;
    };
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

/** An omitted value takes the default that an insert would give it, where that is known beforehand. */
function toValue(column: ColumnMetadata, input: unknown): unknown {
  if (input !== undefined) return column.type.toValue(input);
  if (column.required) throw new ValidationError('a value is required, and the source gave none.');
  if (!column.default) return column.type.defaultValue;
  return column.default.kind === 'value' ? column.default.value : undefined;
}

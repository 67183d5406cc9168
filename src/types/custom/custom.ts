import { DefinitionError, ValidationError } from '../../errors/errors';
import { messageOf, show } from '../../errors/refusal';
import { ConvertedType } from './converted';
import { DataType, type Bound } from '../data-type';
import type { FieldType } from '../field-type';
import { MAX_DEPTH } from '../limits';
import type { DataReader } from '../wire/column';
import type { Encoder } from '../wire/encoder';
import type { Input, Reading } from '../wire/input';
import type { JsonDirection, JsonSchema } from '../json-schema';
import type { Dialect } from '../dialect';
import type { Output } from '../wire/output';

/** A bound already in the storage type's terms, which may lie outside the custom type's own values. */
class StoredBound {
  constructor(readonly stored: unknown) {}
}

/** Gives a user's FieldType the name, literal and column of its storage type. */
export class CustomType extends DataType {
  readonly name: string;
  override readonly holdsNull: boolean;
  override readonly canBeNullable: boolean;
  private readonly reader: DataType;

  constructor(
    readonly field: FieldType,
    readonly stored: DataType,
  ) {
    super();
    this.name = stored.name;
    this.holdsNull = stored.holdsNull;
    this.canBeNullable = stored.canBeNullable;
    this.reader = this.reading(stored);
  }

  get defaultValue(): unknown {
    const { defaultValue } = this.field;
    return defaultValue === undefined ? this.load(this.stored.defaultValue) : defaultValue;
  }

  override get castName(): string {
    return this.stored.castName;
  }

  private guard<T>(subject: unknown, problem: string, call: () => T): T {
    try {
      return call();
    } catch (cause) {
      throw new ValidationError(`${show(subject)} ${problem} ${this.field.constructor.name}: ${messageOf(cause)}`, {
        cause,
      });
    }
  }

  private accept(input: unknown): unknown {
    return this.guard(input, 'is refused by', () => this.field.toValue(input));
  }

  private store<T>(value: unknown, convert: (stored: unknown) => T): T {
    return this.guard(value, 'cannot be stored by', () => convert(this.field.toDb(value)));
  }

  private load(stored: unknown): unknown {
    const { field } = this;
    return this.guard(stored, 'cannot be read by', () => (field.fromDb ? field.fromDb(stored) : field.toValue(stored)));
  }

  private reading(stored: DataType): DataType {
    return new ConvertedType(stored, (value) => this.load(value), this);
  }

  toValue(input: unknown): unknown {
    const value = this.accept(input);
    this.store(value, (stored) => this.stored.toValue(stored));
    return value;
  }

  override bound(input: unknown): Bound<unknown> {
    const { value, side } = this.store(this.accept(input), (stored) => this.stored.bound(stored));
    return { value: new StoredBound(value), side };
  }

  private toStored(value: unknown): unknown {
    return value instanceof StoredBound ? value.stored : this.store(value, (stored) => this.stored.toValue(stored));
  }

  literal(value: unknown, dialect?: Dialect): string {
    return this.stored.literal(this.toStored(value), dialect);
  }

  override itemLiteral(value: unknown, dialect?: Dialect): string {
    return this.stored.itemLiteral(this.toStored(value), dialect);
  }

  override comparable(sql: string): string {
    return this.stored.comparable(sql);
  }

  override jsonSchema(direction: JsonDirection): JsonSchema {
    return { ...this.field.jsonSchema?.(direction) };
  }

  encoder(dialect?: Dialect): Encoder {
    const encoder = this.stored.encoder(dialect);
    return { ...encoder, add: (input) => this.store(this.accept(input), encoder.add) };
  }

  open(input: Input): Reading<DataReader<unknown>> {
    return this.reader.open(input);
  }

  override writeValue(output: Output, input: unknown, dialect?: Dialect): void {
    this.store(this.accept(input), (stored) => this.stored.writeValue(output, stored, dialect));
  }

  override adapt(wire: DataType, readAs: (declared: DataType, wire: DataType) => DataType): DataType {
    const stored = readAs(this.stored, wire);
    if (!(stored instanceof ConvertedType) || this.stored instanceof CustomType) return this.reading(stored);
    // A query may give the value in the property's own form, such as a UUID for the bytes of one.
    const convert = (given: unknown): unknown => {
      let value: unknown;
      try {
        value = this.stored.toValue(given);
      } catch {
        return this.toValue(given);
      }
      return this.load(value);
    };
    return new ConvertedType(wire, convert, this);
  }
}

const adapted = new WeakMap<FieldType, DataType>();

/** Whether a value has the members of a FieldType. */
export function isFieldType(value: unknown): value is FieldType {
  return typeof value === 'object' && value !== null && typeof (value as Partial<FieldType>).toValue === 'function';
}

/** The full type behind a built-in or custom FieldType. */
export function dataTypeOf(field: unknown, depth = 0): DataType {
  if (field instanceof DataType) return field as DataType;
  if (!isFieldType(field)) {
    const fix =
      typeof field === 'function' ? 'Call it, as in t.Decimal(9, 2) or new BooleanField().' : 'Use one from t.';
    throw new DefinitionError(`A column type was expected, not ${show(field)}. ${fix}`);
  }
  if (!isFieldType(field.storage) || typeof field.toDb !== 'function' || depth > MAX_DEPTH) {
    throw new DefinitionError(`${field.constructor.name} needs toDb() and a storage type, such as storage = t.UInt8.`);
  }
  const type = adapted.get(field) ?? new CustomType(field, dataTypeOf(field.storage, depth + 1));
  adapted.set(field, type);
  return type;
}

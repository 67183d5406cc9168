import { types } from 'node:util';
import { DefinitionError, ValidationError } from '../../errors/errors';
import { refusal } from '../../errors/refusal';
import { DataType } from '../data-type';
import { DateType } from '../time/date';
import { sameValue } from '../plain-values';
import { inWireOrder, NULL_DISCRIMINATOR, openVariant, VariantWriter } from './variant-column';
import type { DataReader } from '../wire/column';
import type { Encoder } from '../wire/encoder';
import { NativeFormatError, type Input, type Reading } from '../wire/input';
import { orNull, type JsonDirection, type JsonSchema } from '../json-schema';
import type { Dialect } from '../dialect';
import type { Output } from '../wire/output';

/** One of several types, or NULL. */
export class VariantType extends DataType<unknown> {
  readonly name: string;
  readonly defaultValue = null;
  override readonly holdsNull = true;
  override readonly canBeNullable = false;
  private readonly ordered: readonly DataType[];

  constructor(readonly members: readonly DataType[]) {
    super();
    this.ordered = inWireOrder(members);
    const names = this.ordered.map((member) => member.name);
    this.name = `Variant(${names.join(', ')})`;
    const isValid = names.length > 0 && names.length < NULL_DISCRIMINATOR && new Set(names).size === names.length;
    if (!isValid || members.some((member) => member.holdsNull)) {
      throw new DefinitionError(`ClickHouse has no ${this.name}. Give it distinct types, none of them Nullable.`);
    }
  }

  /** The first member that keeps the value as it is, else the first that converts it. One that drops its time comes last. */
  private choose(input: unknown): DataType | undefined {
    if (input === null) return undefined;
    let converting: DataType | undefined;
    let cutting: DataType | undefined;
    for (const member of this.members) {
      try {
        if (sameValue(member.toValue(input), input)) return member;
        if (member instanceof DateType && (types.isDate(input) || member.bound(input).side !== 0)) cutting ??= member;
        else converting ??= member;
      } catch (error) {
        if (!(error instanceof ValidationError)) throw error;
      }
    }
    const chosen = converting ?? cutting;
    if (chosen) return chosen;
    throw refusal(input, `fits no member of ${this.name}.`);
  }

  toValue(input: unknown): unknown {
    return this.choose(input)?.toValue(input) ?? null;
  }

  literal(value: unknown, dialect?: Dialect): string {
    const member = this.choose(value);
    if (member === undefined) return 'NULL';
    // Outside an array, a CAST to DateTime would keep the literal's zone, and so be another type.
    const exact = `CAST([${member.itemLiteral(value, dialect)}] AS Array(${member.name}))[1]`;
    // The server refuses a CAST to a Variant of similar members, even where a table has one.
    return `CAST(${exact} AS Variant(${member.name}))`;
  }

  override itemLiteral(value: unknown, dialect?: Dialect): string {
    return this.cast(this.literal(value, dialect));
  }

  override comparable(sql: string): string {
    // `=` fails on members that have no common type.
    return `concat(toString(variantType(${sql})), ':', toString(${sql}))`;
  }

  override jsonSchema(direction: JsonDirection): JsonSchema {
    return orNull({ anyOf: this.members.map((member) => member.jsonSchema(direction)) });
  }

  encoder(dialect?: Dialect): Encoder {
    return new VariantWriter(this.members, dialect).encoder((input) => this.choose(input));
  }

  open(input: Input): Reading<DataReader<unknown>> {
    return openVariant(input, this.ordered);
  }

  override *readValue(input: Input): Reading<unknown> {
    const discriminator = yield* input.byte();
    if (discriminator === NULL_DISCRIMINATOR) return null;
    if (discriminator >= this.ordered.length) throw new NativeFormatError('A Variant value has an unknown type.');
    return yield* this.ordered[discriminator].readValue(input);
  }

  override writeValue(output: Output, input: unknown, dialect?: Dialect): void {
    const member = this.choose(input);
    output.int8(member ? this.ordered.indexOf(member) : NULL_DISCRIMINATOR);
    member?.writeValue(output, input, dialect);
  }
}

import { DefinitionError, ValidationError } from '../errors/errors';
import { refusal } from '../errors/refusal';
import { DataType } from './data-type';
import { sameValue } from './plain-values';
import { inWireOrder, NULL_DISCRIMINATOR, openVariant, variantEncoder } from './variant-column';
import type { DataReader } from './wire/column';
import type { Encoder } from './wire/encoder';
import { NativeFormatError, type Input, type Reading } from './wire/input';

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

  /** The first member that keeps the value as it is, else the first that converts it. */
  private choose(input: unknown): DataType | undefined {
    if (input === null) return undefined;
    let converting: DataType | undefined;
    for (const member of this.members) {
      try {
        if (sameValue(member.toValue(input), input)) return member;
        converting ??= member;
      } catch (error) {
        if (!(error instanceof ValidationError)) throw error;
      }
    }
    if (converting) return converting;
    throw refusal(input, `fits no member of ${this.name}.`);
  }

  toValue(input: unknown): unknown {
    return this.choose(input)?.toValue(input) ?? null;
  }

  literal(value: unknown): string {
    const member = this.choose(value);
    // The server refuses a CAST to a Variant of similar members, even where a table has one.
    return member ? `CAST(CAST(${member.literal(value)} AS ${member.name}) AS Variant(${member.name}))` : 'NULL';
  }

  override itemLiteral(value: unknown): string {
    return this.cast(this.literal(value));
  }

  override comparable(sql: string): string {
    // `=` fails on members that have no common type.
    return `concat(toString(variantType(${sql})), ':', toString(${sql}))`;
  }

  encoder(): Encoder {
    return variantEncoder(this.members, (input) => this.choose(input));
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
}

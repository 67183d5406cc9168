import { DefinitionError } from '../../errors/errors';
import { refusal, show } from '../../errors/refusal';
import { ScalarType } from '../data-type';
import { quoteString } from '../names/quoting';
import { readArray, type ColumnData } from '../wire/column';
import { fixedEncoder, type Encoder } from '../wire/encoder';
import type { Input, Reading } from '../wire/input';
import { Output } from '../wire/output';
import type { JsonSchema } from '../json-schema';

/** Labels, labels with their numbers, or a TypeScript enum. */
export type EnumDefinition = readonly string[] | Readonly<Record<string, string | number>>;

export interface EnumMember {
  readonly label: string;
  readonly code: number;
  /** What a property holds: the label, or the number of a numeric TypeScript enum. */
  readonly value: string | number;
  /** The key in a string TypeScript enum. */
  readonly key?: string;
}

/** The members that a definition stands for. Labels without numbers count from 1, as they do in ClickHouse. */
export function enumMembers(definition: EnumDefinition): EnumMember[] {
  if (typeof definition !== 'object' || definition === null) {
    throw new DefinitionError(`An enum takes labels, { label: number } or a TypeScript enum, not ${show(definition)}.`);
  }
  const entries: [string, unknown][] = Object.entries(definition);
  const numbered = entries.filter((entry): entry is [string, number] => typeof entry[1] === 'number');
  if (numbered.length === 0 && entries.every((entry): entry is [string, string] => typeof entry[1] === 'string')) {
    const hasKeys = !Array.isArray(definition);
    return entries.map(([key, label], index) => ({
      label,
      code: index + 1,
      value: label,
      key: hasKeys ? key : undefined,
    }));
  }
  if (numbered.length === entries.length) return numbered.map(([label, code]) => ({ label, code, value: label }));
  // TypeScript gives a numeric enum a second entry for each member, from its number to its name.
  const codes = new Map(numbered);
  if (entries.every(([key, value]) => typeof value === 'number' || String(codes.get(value as string)) === key)) {
    return numbered.map(([label, code]) => ({ label, code, value: code }));
  }
  throw new DefinitionError('An enum mixes strings and numbers. Give every member a string, or every member a number.');
}

const NUMERIC_LABEL = /^[+-]?\d+(\.\d+)?$/;

/** The inputs that have one meaning, with their members. */
function spellingsOf(members: readonly EnumMember[]): Map<unknown, EnumMember> {
  const spellings = new Map<unknown, EnumMember>(members.map((member) => [member.label, member]));
  const add = (member: EnumMember, ...inputs: unknown[]): void => {
    for (const input of inputs) if (input !== undefined && !spellings.has(input)) spellings.set(input, member);
  };
  const codes = new Set(members.map(({ code }) => code));
  // Among labels such as '1' and '2', a number is more likely meant as a label than as a member's number.
  const takesCodes = !members.some(({ label }) => NUMERIC_LABEL.test(label));
  for (const member of members) {
    const { key, label, code, value } = member;
    const number = takesCodes ? code : Number(label);
    const isSpelled =
      Number.isSafeInteger(number) && String(number) === label && (number === code || !codes.has(number));
    add(member, key, value);
    if (takesCodes || isSpelled) add(member, number, String(number), BigInt(number));
  }
  return spellings;
}

export class EnumType extends ScalarType<string | number> {
  readonly name: string;
  readonly defaultValue: string | number;
  readonly members: readonly EnumMember[];
  private readonly byInput: ReadonlyMap<unknown, EnumMember>;
  private byCode?: (string | number | undefined)[];

  constructor(
    readonly bits: 8 | 16,
    members: readonly EnumMember[],
  ) {
    super();
    if (members.length === 0) throw new DefinitionError(`Enum${bits} has no labels. Give it at least one.`);
    const taken = new Set<string | number>();
    const limit = 2 ** (bits - 1);
    for (const member of members) {
      const { label, code } = member;
      if (!Number.isInteger(code) || code < -limit || code >= limit) {
        const fix = bits === 8 ? ' Use t.Enum16.' : '';
        throw new DefinitionError(
          `Enum${bits} numbers are ${-limit} to ${limit - 1}, but ${show(label)} is ${code}.${fix}`,
        );
      }
      if (taken.has(label) || taken.has(code)) {
        throw new DefinitionError(`Enum${bits} repeats the label ${show(label)} or its number. Make each one unique.`);
      }
      taken.add(label).add(code);
    }
    this.byInput = spellingsOf(members);
    this.members = members.toSorted((left, right) => left.code - right.code);
    this.defaultValue = this.members[0].value;
    this.name = `Enum${bits}(${this.members.map(({ label, code }) => `${quoteString(label)} = ${code}`).join(', ')})`;
  }

  private member(input: unknown): EnumMember {
    const member = this.byInput.get(input);
    if (member) return member;
    const labels = this.members.slice(0, 12).map(({ label }) => show(label));
    const isCode =
      typeof input !== 'string' && this.members.some(({ code }) => code === input || BigInt(code) === input);
    const list = `${labels.join(', ')}${this.members.length > 12 ? ', …' : '.'}`;
    throw refusal(
      input,
      isCode ? `is ambiguous among the labels ${list} Pass a label as text.` : `is not one of ${list}`,
    );
  }

  toValue(input: unknown): string | number {
    return this.member(input).value;
  }

  literal(value: string | number): string {
    return quoteString(this.member(value).label);
  }

  override jsonSchema(): JsonSchema {
    const type = typeof this.defaultValue === 'number' ? 'integer' : 'string';
    return { type, enum: this.members.map(({ value }) => value) };
  }

  encoder(): Encoder {
    const output = new Output();
    const write = (code: number): void => (this.bits === 8 ? output.int8(code) : output.int16(code));
    const { byInput, bits } = this;
    const add = (input: unknown): void => write(this.member(input).code);
    const encoder = fixedEncoder(output, bits / 8, add, (inputs, view, offset) => {
      for (let index = 0; index < inputs.length; index++) {
        const member = byInput.get(inputs[index]);
        if (member === undefined) return false;
        if (bits === 8) view.setInt8(offset + index, member.code);
        else view.setInt16(offset + index * 2, member.code, true);
      }
      return true;
    });
    return { ...encoder, pad: () => write(this.members[0].code) };
  }

  *read(input: Input, rows: number): Reading<ColumnData<string | number>> {
    const codes = yield* readArray<Int8Array | Int16Array>(input, this.bits === 8 ? Int8Array : Int16Array, rows);
    const first = this.members[0].code;
    const byCode = (this.byCode ??= this.valuesByCode());
    return {
      values: (from, to) => {
        const values = new Array<string | number>(to - from);
        for (let row = from; row < to; row++)
          values[row - from] = byCode[codes[row] - first] ?? this.unlisted(codes[row]);
        return values;
      },
    };
  }

  /** WITH FILL and lag put zeros where they mean the default, even in an enum without that number. */
  private unlisted(code: number): string | number {
    if (code === 0) return this.defaultValue;
    throw refusal(code, 'is not in the enum, which has no label with this number.');
  }

  /** Indexed from the lowest code. */
  private valuesByCode(): (string | number | undefined)[] {
    const values: (string | number | undefined)[] = [];
    for (const { code, value } of this.members) values[code - this.members[0].code] = value;
    return values;
  }
}

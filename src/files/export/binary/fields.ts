import { types } from 'node:util';
import { ValidationError } from '../../../errors/errors';
import { locate, show } from '../../../errors/refusal';
import { MapType } from '../../../types/containers/map';
import { TupleType } from '../../../types/containers/tuple';
import type { DataType } from '../../../types/data-type';
import type { Decimal } from '../../../types/numbers/decimal';
import { toScaled } from '../../../types/numbers/exact-number';
import { jsonForm } from '../../../types/plain-values';
import type { Timestamp } from '../../../types/time/date-time';
import { toInstant } from '../../../types/time/instant';
import { SECONDS_PER_DAY } from '../../../types/time/time-zone';
import { familyOf, isList, jsonKindOf, partsOf } from '../../type-families';
import { jsonWriter } from '../json-text';
import type { SheetRun } from '../sheet';

/** A type that both Parquet and Arrow have. */
export type FieldKind =
  | { readonly is: 'text' | 'json' | 'bytes' | 'boolean' | 'float32' | 'float64' | 'day' }
  | { readonly is: 'integer'; readonly bits: 8 | 16 | 32 | 64; readonly signed: boolean }
  | { readonly is: 'decimal'; readonly precision: number; readonly scale: number }
  | { readonly is: 'timestamp'; readonly places: 3 | 6 | 9 }
  | { readonly is: 'list' | 'map' | 'struct'; readonly fields: readonly Field[] };

/** A column, or a part of one, in a file that is written here and not by the server. */
export type Field = FieldKind & {
  readonly name: string;
  readonly nullable: boolean;
  /** Gives ticks, days or units for a time or a decimal, and objects by field name for a struct and a map's entries. */
  readonly convert: Convert;
};

type Convert = (value: unknown) => unknown;

const same: Convert = (value) => value;
const JSON_KINDS = { string: 'text', number: 'float64', boolean: 'boolean' } as const;

function formOf(value: unknown): unknown {
  return types.isDate(value) ? value.toISOString() : jsonForm(value);
}

/** For what the application's code gives: a custom type, a getter or a `@Transform`. */
function applicationKind(kind: keyof typeof JSON_KINDS): [FieldKind, Convert] {
  const convert: Convert = (value) => {
    const form = kind === 'number' ? value : formOf(value);
    if (typeof form === kind) return form;
    throw new ValidationError(`${show(value)} is no ${kind}, and a column of this format has one type. Export JSON.`);
  };
  return [{ is: JSON_KINDS[kind] }, convert];
}

function containerKind(core: DataType): [FieldKind, Convert] {
  const names = core instanceof TupleType ? core.names : core instanceof MapType ? ['key', 'value'] : ['element'];
  const fields = partsOf(core).map((part, index) => fieldOf(names?.[index] ?? String(index + 1), part));
  const struct = (parts: readonly unknown[]) =>
    Object.fromEntries(fields.map(({ name, convert }, index) => [name, convert(parts[index])]));
  if (core instanceof TupleType) return [{ is: 'struct', fields }, (value) => struct(core.split(value))];
  if (isList(core)) return [{ is: 'list', fields }, (value) => Array.from(value as unknown[], fields[0].convert)];
  return [
    { is: 'map', fields },
    (value) => Array.from(types.isMap(value) ? value : Object.entries(value as object), struct),
  ];
}

function kindOf({ core }: DataType): [FieldKind, Convert] {
  const bits = Number(/\d+/.exec(core.name));
  switch (familyOf(core)) {
    case 'custom':
      return applicationKind(jsonKindOf(core) as keyof typeof JSON_KINDS);
    case 'boolean':
      return [{ is: 'boolean' }, same];
    case 'bytes':
      return [{ is: 'bytes' }, same];
    case 'float':
      return [{ is: bits === 64 ? 'float64' : 'float32' }, same];
    case 'integer':
      if (bits > 64) return [{ is: 'text' }, String];
      return [
        { is: 'integer', bits: bits as 8, signed: core.name.startsWith('I') },
        bits === 64 ? (BigInt as Convert) : same,
      ];
    case 'decimal': {
      const { precision, scale } = core as Decimal<string>;
      return [{ is: 'decimal', precision, scale }, (value) => toScaled(value, scale).units];
    }
    case 'day':
      return [{ is: 'day' }, (value) => toInstant(value, undefined).seconds / SECONDS_PER_DAY];
    case 'timestamp': {
      const precision = (core as Timestamp<Date>).precision ?? 0;
      const places = precision > 6 ? 9 : precision > 3 ? 6 : 3;
      return [{ is: 'timestamp', places }, (value) => ticksOf(value, places)];
    }
    default:
      return partsOf(core).length > 0 ? containerKind(core) : [{ is: 'text' }, String];
  }
}

function ticksOf(value: unknown, places: number): bigint {
  const { seconds, nanos } = toInstant(value, undefined);
  const ticks = BigInt(seconds) * 10n ** BigInt(places) + BigInt(Math.floor(nanos / 10 ** (9 - places)));
  if (BigInt.asIntN(64, ticks) === ticks) return ticks;
  throw new ValidationError(`${show(value)} is past the last time that this format holds in nanoseconds.`);
}

function field(name: string, nullable: boolean, [kind, convert]: [FieldKind, Convert]): Field {
  const orNull: Convert = (value) => {
    if (value !== null && value !== undefined) return convert(value);
    if (nullable) return null;
    throw new ValidationError(`${show(value)} is not a value of the column's type.`);
  };
  return { ...kind, name, nullable, convert: orNull };
}

function fieldOf(name: string, type: DataType): Field {
  return field(name, type.holdsNull, kindOf(type));
}

/** Whether no one type of the formats holds a type's values. */
function needsJson(type: DataType): boolean {
  const family = familyOf(type);
  if (family === 'custom') return jsonKindOf(type.core) === 'other';
  if ((family === 'other' || family === 'computed') && partsOf(type).length === 0) return true;
  return family === 'document' || family === 'mixed' || partsOf(type).some(needsJson);
}

/** The fields of a file. One without a type gets that of its first values. */
export function fieldsOf({ columns, values }: SheetRun): Field[] {
  return columns.map(({ header, type }, index) => {
    if (type && !needsJson(type)) return fieldOf(header, type);
    const given = type ? [] : Array.from(values[index]).filter((value) => value !== null && value !== undefined);
    const [kind, other] = new Set(given.map((value) => typeof formOf(value)));
    const isPlain = other === undefined && (kind === 'string' || kind === 'number' || kind === 'boolean');
    return field(header, true, isPlain ? applicationKind(kind) : [{ is: 'json' }, jsonWriter(type)]);
  });
}

/** A row group or a record batch has about this many values. */
const GROUP_VALUES = 500_000;

/** Gathers runs into groups of converted columns. It gives at least one, which may be empty. */
export async function* groupsOf(
  runs: AsyncIterable<SheetRun>,
): AsyncGenerator<{ fields: Field[]; columns: unknown[][] }> {
  let group: { fields: Field[]; columns: unknown[][] } | undefined;
  for await (const run of runs) {
    const fields = group?.fields ?? fieldsOf(run);
    if (group && group.columns[0].length * fields.length >= GROUP_VALUES) {
      yield group;
      group = undefined;
    }
    const { columns } = (group ??= { fields, columns: fields.map((): unknown[] => []) });
    fields.forEach(({ name, convert }, index) => {
      try {
        for (let row = 0; row < run.rows; row++) columns[index].push(convert(run.values[index][row]));
      } catch (error) {
        throw locate(error, { property: name });
      }
    });
  }
  if (group) yield group;
}

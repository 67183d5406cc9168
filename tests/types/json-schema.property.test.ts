import Ajv from 'ajv/dist/2020';
import addFormats from 'ajv-formats';
import fc from 'fast-check';
import { BooleanField, FieldType, t, UUIDField, type JsonDirection } from '../../src';
import { jsonForm } from '../../src/types/plain-values';
import { randomColumns } from './random-types';

const ajv = addFormats(new Ajv({ allowUnionTypes: true }));
const allows = (type: FieldType, direction: JsonDirection, json: unknown) =>
  ajv.validate(type.jsonSchema!(direction), json);
const travelled = (value: unknown): unknown => JSON.parse(JSON.stringify(jsonForm(value)));

it('describes the JSON of any value of any type', () => {
  fc.assert(
    fc.property(randomColumns, ({ type, samples }) =>
      (['input', 'output'] as const).every((direction) => {
        const validate = ajv.compile(type.jsonSchema!(direction));
        return samples.every(({ value }) => validate(travelled(value)));
      }),
    ),
  );
});

it.each<[FieldType, unknown, unknown]>([
  [t.UInt8, 255, 256],
  [t.UInt64, '18446744073709551615', '-1'],
  [t.Int64.asNumber(), -5, '5'],
  [t.Float32, 'NaN', 'one'],
  [t.Decimal(4, 2), '-99.99', '100.00'],
  [t.Enum8(['a', 'b']), 'b', 'c'],
  [t.Nullable(t.Enum8(['a'])), null, 1],
  [t.Date, '2024-02-29', '2023-02-29'],
  [t.Time, '100:00:00', '10:61:00'],
  [t.FixedBytes(3), 'AAAA', 'AAAAAAAA'],
  [t.Tuple({ a: t.UInt8 }), { a: 1 }, { a: 1, b: 2 }],
  [t.Map(t.UUID, t.Bool), { [t.UUID.defaultValue]: true }, { a: true }],
  [t.Map(t.Tuple([t.UInt8]), t.Bool), [[[1], true]], { 1: true }],
  [t.Variant(t.UInt8, t.Bool), null, 'a'],
  [t.JSON(), { a: [1] }, []],
  [new BooleanField(), true, 2],
  [new UUIDField(), t.UUID.defaultValue, 'a'],
])('%s allows %j and not %j', (type, good, bad) => {
  for (const direction of ['input', 'output'] as const) {
    expect([allows(type, direction, good), allows(type, direction, bad)]).toEqual([true, false]);
  }
});

it('takes a number for a bigint, which it never gives', () => {
  expect([allows(t.UInt64, 'input', 5), allows(t.UInt64, 'output', 5)]).toEqual([true, false]);
});

it('lets a custom type describe itself, and otherwise allows anything', () => {
  class Loose extends FieldType<string, string> {
    readonly storage = t.String;
    readonly defaultValue = '';
    toValue = String;
    toDb = String;
  }
  class Colour extends Loose {
    override jsonSchema() {
      return { type: 'string', pattern: '^#' };
    }
  }
  expect(t.Array(new Loose()).jsonSchema!('output')).toEqual({ type: 'array', items: {} });
  expect(t.Nullable(new Colour()).jsonSchema!('output')).toEqual({ type: ['string', 'null'], pattern: '^#' });
});

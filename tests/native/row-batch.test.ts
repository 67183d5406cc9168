import fc from 'fast-check';
import { BooleanField, Column, DataSource, Engine, F, FieldType, t, UUIDField, type EntityClass } from '../../src';
import { heldTextEncoder } from '../../src/native/held-text';
import { RowBatch } from '../../src/native/row-batch';
import { parseType } from '../../src/types/names/parse-type';
import { holderOf } from '../support/entities';
import { randomTypes, texts } from '../types/random-types';

const UUID = '0f1e2d3c-4b5a-6978-8796-a5b4c3d2e1f0';
const longTexts = fc.tuple(texts, fc.nat(200)).map(([text, times]) => text.repeat(times));

/** Values that some type refuses, or takes only the long way round. */
const ODD: unknown[] = [
  ...[undefined, null, true, {}, -0, -1, 0.5, 256, 2 ** 32, 2 ** 53, 1e39, NaN, -Infinity, -1n, 2n ** 63n, 2n ** 64n],
  ...[
    new Date(NaN),
    new Date(-1),
    new Date(2 ** 32 * 1000),
    '7',
    '',
    'long enough \ud800',
    'long enough é',
    'x'.repeat(128),
  ],
];
const odd = fc.constantFrom(...ODD);
const nearUuids = fc
  .tuple(fc.nat(35), fc.constantFrom('0', 'f', 'F', 'g', '-', ' ', '\0', 'é', 'İ', 'ĭ', '\ud800'))
  .map(([at, character]) => UUID.slice(0, at) + character + UUID.slice(at + 1));

class Doubled extends FieldType<number, number> {
  readonly storage = t.UInt32;
  readonly defaultValue = 0;

  toValue(input: unknown): number {
    return Number(input);
  }

  toDb(value: number): number {
    return value * 2;
  }
}

/** The bytes of the rows, or the error. */
function outcome(entity: EntityClass, fill: (batch: RowBatch) => void, holdsText: boolean): string {
  const batch = new RowBatch(new DataSource({ url: 'embedded:' }).getMetadata(entity), holdsText);
  try {
    fill(batch);
  } catch (error) {
    return String(error);
  }
  return Buffer.concat(batch.finish().blocks.flatMap(({ pieces }) => pieces)).toString('hex');
}

function expectSameInRuns(type: FieldType, rows: readonly object[], length: number): void {
  const entity = holderOf(type);
  const inRuns = (batch: RowBatch): void => {
    for (let at = 0; at < rows.length;) at = batch.addSome(rows, at, Math.min(rows.length, at + length));
  };
  const oneByOne = outcome(entity, (batch) => rows.forEach((row, index) => batch.add(row, index)), false);
  expect([outcome(entity, inRuns, false), outcome(entity, inRuns, true)]).toEqual([oneByOne, oneByOne]);
}

function rowsOf(values: fc.Arbitrary<unknown>): fc.Arbitrary<object[]> {
  const mostly = <T>(usual: fc.Arbitrary<T>, rare: fc.Arbitrary<T>) => fc.oneof({ arbitrary: usual, weight: 30 }, rare);
  return fc.array(fc.record({ id: mostly(fc.nat(), fc.constant(-1)), value: mostly(values, odd) }), {
    maxLength: 20,
    size: 'max',
  });
}

describe('rows added in runs give the bytes, or the error, that they give one by one', () => {
  const lengths = fc.integer({ min: 1, max: 8 });

  it('for random types', () => {
    const columns = randomTypes.chain(({ type, samples }) =>
      fc.tuple(fc.constant(type), rowsOf(samples.map(({ value }) => value))),
    );
    fc.assert(fc.property(columns, lengths, ([type, rows], length) => expectSameInRuns(type, rows, length)));
  });

  const dates = fc.date({ min: new Date(0), max: new Date(4e12), noInvalidDate: true });

  it.each<[string, FieldType, fc.Arbitrary<unknown>]>([
    ['UInt8', t.UInt8, fc.nat(255)],
    ['Int16', t.Int16, fc.integer({ min: -32768, max: 32767 })],
    ['UInt32', t.UInt32, fc.nat(2 ** 32 - 1)],
    ['UInt64', t.UInt64, fc.oneof(fc.bigInt(0n, 2n ** 64n - 1n), fc.maxSafeNat())],
    ['Int64', t.Int64, fc.oneof(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), fc.maxSafeInteger())],
    ['Int64 as a number', t.Int64.asNumber(), fc.maxSafeInteger()],
    ['Float32', t.Float32, fc.float()],
    ['Float64', t.Float64, fc.double()],
    ['DateTime', t.DateTime, dates],
    ['DateTime64', t.DateTime64(2), dates],
    ['Enum8', t.Enum8({ low: -128, high: 127 }), fc.constantFrom('low', 'high', 127)],
    ['Enum16', t.Enum16({ low: -300, high: 300 }), fc.constantFrom('low', 'high')],
    ['UUID', t.UUID, fc.uuid()],
    ['text that is nearly a UUID', t.UUID, fc.oneof({ arbitrary: fc.uuid(), weight: 5 }, nearUuids)],
    ['ASCII text', t.String, fc.string({ unit: 'binary-ascii', minLength: 6, maxLength: 135, size: 'max' })],
    ['any text', t.String, longTexts],
    ['BooleanField', new BooleanField(), fc.constantFrom(true, 0, 1, 2)],
    ['UUIDField', new UUIDField(), fc.uuid()],
    ['a custom type over a number', new Doubled(), fc.nat(1000)],
  ])('for %s', (_, type, values) => {
    fc.assert(fc.property(rowsOf(values), lengths, (rows, length) => expectSameInRuns(type, rows, length)));
  });

  it('for each odd value', () => {
    const types = [
      t.UInt8,
      t.Int32,
      t.UInt32,
      t.UInt64,
      t.Int64,
      t.UInt64.asNumber(),
      t.Float32,
      t.Float64,
      t.DateTime,
      t.UUID,
      t.String,
    ];
    for (const type of types) {
      for (const value of ODD) expectSameInRuns(type, [{}, { value }], 1);
    }
  });
});

it('holds text back without changing its bytes, wherever it is cut or catches up', () => {
  const step = fc.record({ text: longTexts, cut: fc.oneof(fc.constant(0), fc.nat(3)), catchesUp: fc.boolean() });
  fc.assert(
    fc.property(fc.array(step, { maxLength: 30 }), (steps) => {
      const [held, plain] = [heldTextEncoder(), parseType('String').encoder()];
      let rows = 0;
      for (const { text, cut, catchesUp } of steps) {
        for (const encoder of [held, plain]) encoder.add(text);
        if (catchesUp) held.catchUp();
        rows = Math.max(0, rows + 1 - cut);
        for (const encoder of [held, plain]) encoder.truncate(rows);
      }
      expect(Buffer.concat(held.data()).equals(Buffer.concat(plain.data()))).toBe(true);
      expect(held.byteLength()).toBe(plain.byteLength());
    }),
  );
});

it('counts the headers of its finished blocks, which are most of a batch whose rows keep changing what they omit', () => {
  @Engine('ReplacingMergeTree', { orderBy: ['id'] })
  class Reading {
    @Column(t.UInt8) id!: number;
    @Column(t.UInt8, { default: F.plus(1, 2) }) level!: number;
  }
  const batch = new RowBatch(new DataSource({ url: 'embedded:' }).getMetadata(Reading));
  for (let row = 0; row < 1000; row++) batch.add(row % 2 === 0 ? { id: 1 } : { id: 1, level: 0 });
  expect(batch.byteLength / batch.finish().byteLength).toBeGreaterThan(0.99);
});

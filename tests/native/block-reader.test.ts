import fc from 'fast-check';
import { ColonnadeError, t, type FieldType } from '../../src';
import { readBlocks, TruncatedError } from '../../src/native/block-reader';
import { encodeColumns } from '../../src/native/block-writer';
import { plainRows } from '../../src/native/rows';
import { dataTypeOf } from '../../src/types/custom/custom';
import { NativeFormatError } from '../../src/types/wire/input';
import { collect, content } from '../support/entities';
import { randomColumns } from '../types/random-types';

function encode(type: FieldType, values: unknown[]): Buffer {
  return Buffer.concat(encodeColumns([{ name: 'value', type: dataTypeOf(type), values }]));
}

async function decode(chunks: Uint8Array[], type?: FieldType): Promise<unknown[]> {
  const copies = chunks.map((chunk) => Buffer.from(chunk));
  const blocks = await collect(readBlocks(copies, type && (() => dataTypeOf(type))));
  return blocks.flatMap(plainRows).map(({ value }) => value);
}

const columns = fc.oneof(
  {
    weight: 6,
    arbitrary: randomColumns.map(({ type, samples }) => ({ type, values: samples.map(({ value }) => value) })),
  },
  fc.constantFrom<{ type: FieldType; values: unknown[] }>(
    { type: t.Dynamic, values: [1, 'a', null, [true, { b: 2n }]] },
    { type: t.Variant(t.String, t.Array(t.UInt8)), values: ['a', null, [1]] },
    { type: t.JSON(), values: [{ a: { b: [1] } }] },
  ),
);

describe('the Native reader', () => {
  it('reads blocks that are split at any byte', async () => {
    await fc.assert(
      fc.asyncProperty(columns, fc.integer({ min: 1, max: 40 }), async ({ type, values }, size) => {
        const bytes = Buffer.concat([encode(type, values), encode(type, values)]);
        for (const step of [1, size]) {
          const chunks = Array.from({ length: Math.ceil(bytes.length / step) }, (_, at) =>
            bytes.subarray(at * step, (at + 1) * step),
          );
          expect(content(await decode(chunks, type))).toEqual(content([...values, ...values]));
        }
      }),
    );
  });

  it('resumes a block where it stopped, instead of parsing it again', async () => {
    const bytes = encode(t.String, Array(500).fill('some text'));
    const chooseType = jest.fn(() => dataTypeOf(t.String));
    await collect(
      readBlocks(
        Array.from(bytes, (byte) => Buffer.of(byte)),
        chooseType,
      ),
    );
    expect(chooseType).toHaveBeenCalledTimes(1);
  });

  it('never takes a cut block for a short result', async () => {
    await fc.assert(
      fc.asyncProperty(columns, fc.nat(), async ({ type, values }, seed) => {
        const bytes = encode(type, values);
        await expect(decode([bytes.subarray(0, 1 + (seed % (bytes.length - 1)))])).rejects.toThrow(TruncatedError);
      }),
    );
  });

  it('ends on damaged and random bytes with rows or one of its own errors', async () => {
    const damaged = fc
      .tuple(
        columns,
        fc.array(fc.tuple(fc.nat(), fc.constantFrom(0, 1, 2, 0x7f, 0x80, 0xff)), { minLength: 1, maxLength: 4 }),
      )
      .map(([{ type, values }, changes]) => {
        const bytes = encode(type, values);
        const data = 9 + Buffer.byteLength(String(type));
        for (const [seed, byte] of changes)
          bytes[seed % 8 ? data + (seed % (bytes.length - data)) : seed % data] = byte;
        return bytes;
      });
    await fc.assert(
      fc.asyncProperty(fc.oneof({ weight: 9, arbitrary: damaged }, fc.uint8Array({ maxLength: 200 })), (bytes) =>
        decode([bytes]).then(Array.isArray, (error) => {
          if (!(error instanceof NativeFormatError || error instanceof ColonnadeError)) throw error;
          return true;
        }),
      ),
      { numRuns: 1500 },
    );
  });

  const huge = [0xff, 0xff, 0xff, 0xff, 0x07];
  const column = (type: string, rows: number[], data: number[]) =>
    Buffer.from([1, ...rows, 1, 0x61, type.length, ...Buffer.from(type), ...data]);
  const word = (value: bigint) => [...new Uint8Array(BigUint64Array.of(value).buffer)];

  it.each([
    ['columns', Buffer.from([...huge, 1])],
    ['rows of numbers', column('UInt8', huge, [1])],
    ['rows of strings', column('String', huge, [0])],
    ['rows of empty tuples', column('Tuple()', huge, [])],
    ['rows of Nothing', column('Nothing', huge, [])],
    ['bytes in a string', column('String', [1], huge)],
    ['items in an array', column('Array(String)', [1], word(2n ** 30n))],
    ['keys in a dictionary', column('LowCardinality(String)', [1], [...word(1n), ...word(0x600n), ...word(2n ** 30n)])],
    ['paths in a document', column('JSON', [1], [...word(2n), ...huge])],
  ])('allocates nothing for a claim of a billion %s', async (_, bytes) => {
    const size = () => process.memoryUsage().arrayBuffers + process.memoryUsage().heapUsed;
    const before = size();
    await expect(decode([bytes])).rejects.toThrow(NativeFormatError);
    expect(size() - before).toBeLessThan(100e6);
  });
});

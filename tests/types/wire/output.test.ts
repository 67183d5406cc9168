import fc from 'fast-check';
import { readBlocks } from '../../../src/native/block-reader';
import { assembleBlock, columnWriter } from '../../../src/native/block-writer';
import { parseType } from '../../../src/types/names/parse-type';
import { Output } from '../../../src/types/wire/output';

describe('a column that spans several pages', () => {
  it('holds what was written and not cut off', () => {
    const step = fc.record({ size: fc.oneof(fc.nat(40), fc.nat(300_000)), cut: fc.oneof(fc.nat(3), fc.nat(400_000)) });
    fc.assert(
      fc.property(fc.array(step, { maxLength: 12 }), (steps) => {
        const output = new Output();
        let expected = Buffer.alloc(0);
        for (const [index, { size, cut }] of steps.entries()) {
          const bytes = Buffer.alloc(size, `${index}abcdef`);
          output.raw(bytes);
          expected = Buffer.concat([expected, bytes]);
          const length = Math.max(0, expected.length - cut);
          expect(output.written(length).equals(expected.subarray(length))).toBe(true);
          output.truncate(length);
          expected = expected.subarray(0, length);
        }
        expect(Buffer.concat(output.pieces()).equals(expected)).toBe(true);
      }),
      { numRuns: 30 },
    );
  });

  const text = (row: number): string => (row % 3 === 0 ? 'é' : 'e').repeat(row % 5000 === 0 ? 20_000 : row % 140);

  it.each<[string, (row: number) => unknown]>([
    ['String', text],
    ['FixedString(7)', String],
    ['Array(Nullable(UInt64))', (row) => [BigInt(row) << 33n, null]],
    ['LowCardinality(String)', (row) => String(row % 300)],
    ['Variant(String, UInt32)', (row) => (row % 2 === 0 ? row : text(row))],
  ])('of %s reads back after rows were taken back', async (typeName, valueOf) => {
    const writer = columnWriter('value', parseType(typeName));
    const values = Array.from({ length: 20_000 }, (_, row) => valueOf(row));
    for (const [row, value] of values.entries()) {
      if (row % 4096 === 4095) {
        for (const other of values.slice(0, 9000)) writer.encoder.add(other);
        writer.encoder.truncate(row);
      }
      writer.encoder.add(value);
    }
    const read: unknown[] = [];
    for await (const { rows, columns } of readBlocks(assembleBlock(values.length, writer.finish()).pieces)) {
      read.push(...Array.from(columns[0].data.values(0, rows)));
    }
    expect(read).toEqual(values);
  });
});

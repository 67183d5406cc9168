import { isIPv4 } from 'node:net';
import fc from 'fast-check';
import { readBlocks } from '../../../src/native/block-reader';
import { encodeColumns } from '../../../src/native/block-writer';
import { parseType } from '../../../src/types/names/parse-type';

async function readBack(typeName: string, values: unknown[], chunkSize = Infinity): Promise<unknown[]> {
  const bytes = Buffer.concat(encodeColumns([{ name: 'value', type: parseType(typeName), values }]));
  const chunks: Buffer[] = [];
  for (let at = 0; at < bytes.length; at += chunkSize) chunks.push(Buffer.from(bytes.subarray(at, at + chunkSize)));
  const read: unknown[] = [];
  for await (const { rows, columns } of readBlocks(chunks)) read.push(...Array.from(columns[0].data.values(0, rows)));
  expect(Buffer.concat(chunks).equals(bytes)).toBe(true);
  return read;
}

describe('reading text', () => {
  it('tells apart short values that differ in one byte or in their length', async () => {
    const values = [''];
    for (let at = 0; values[at].length < 13; at++) values.push(`${values[at]}\0`, `${values[at]}a`);
    expect(await readBack('String', [...values, ...values])).toEqual([...values, ...values]);
  });

  it('gives any mix of lengths and scripts, in chunks of any size, and leaves the chunks as they were', async () => {
    const text = fc
      .tuple(fc.constantFrom(0, 3, 10, 126, 300, 8190, 17_000), fc.string({ unit: 'grapheme', maxLength: 2 }))
      .map(([length, end]) => 'x'.repeat(length) + end);
    await fc.assert(
      fc.asyncProperty(fc.array(text, { minLength: 1 }), fc.integer({ min: 50, max: 20_000 }), async (values, size) => {
        expect(await readBack('String', values, size)).toEqual(values);
      }),
    );
  });
});

describe('IPv4 text', () => {
  it('is taken exactly when Node takes it', async () => {
    const part = fc.oneof({ weight: 6, arbitrary: fc.nat(270).map(String) }, fc.constantFrom('', '0', '00', '01', 'x'));
    await fc.assert(
      fc.asyncProperty(fc.array(part, { minLength: 3, maxLength: 5 }), async (parts) => {
        const text = parts.join('.');
        const read = await readBack('IPv4', [text]).catch(() => 'refused');
        expect(read).toEqual(isIPv4(text) ? [text] : 'refused');
      }),
      { numRuns: 500 },
    );
  });
});

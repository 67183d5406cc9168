import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { ValidationError } from '../../src';
import { decompressLz4Frame } from '../../src/files/import/binary/lz4';
import { Convention } from '../../src/files/import/cells/convention';
import { DateSpelling } from '../../src/files/import/cells/dates';
import { NumberSpelling } from '../../src/files/import/cells/numbers';
import { Digits, Quoted, type FileRecord } from '../../src/files/import/records';
import { decodeText } from '../../src/files/import/text/decode';
import { parseExactJson } from '../../src/files/import/text/exact-json';
import { jsonRecords } from '../../src/files/import/text/json';
import { Splitter, type SplitRow } from '../../src/files/import/text/splitter';
import { runs } from '../support/run-mode';

const textOf = (...units: string[]) => fc.string({ unit: fc.constantFrom(...units), maxLength: 30, size: 'max' });
const chunkSize = fc.integer({ min: 1, max: 40 });

async function* decoded(content: string | Buffer, size: number): AsyncGenerator<string> {
  const bytes = Buffer.from(content);
  async function* chunks(): AsyncGenerator<Buffer> {
    for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
  }
  yield* decodeText(chunks());
}

/** The result, or undefined for a refusal. Any other error is a fault. */
async function unlessRefused<Result>(work: () => Result | Promise<Result>): Promise<Result | undefined> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof ValidationError) return undefined;
    throw error;
  }
}

async function split(text: string, size: number): Promise<SplitRow[]> {
  const splitter = new Splitter(',');
  const rows: SplitRow[] = [];
  for await (const chunk of decoded(text, size)) splitter.push(chunk, rows);
  return splitter.end(rows);
}

describe('splitting CSV', () => {
  it('gives back any cells, with their quotes and lines, in any chunks', async () => {
    const cell = fc.oneof(
      textOf('a', 'é', '😀', ' ').map((text) => ({ value: text as string | Quoted, written: text })),
      fc
        .tuple(textOf('a', ',', '"', '\r', '\n', ' ', '\ufeff'), fc.constantFrom('', ' '), fc.constantFrom('', ' '))
        .map(([text, before, after]) => ({
          value: new Quoted(text),
          written: `${before}"${text.replaceAll('"', '""')}"${after}`,
        })),
    );
    const row = fc.tuple(fc.array(cell, { minLength: 2, maxLength: 4 }), fc.constantFrom('\n', '\r\n', '\r'));
    await fc.assert(
      fc.asyncProperty(fc.array(row, { maxLength: 5 }), chunkSize, async (rows, size) => {
        let text = '';
        const expected = rows.map(([cells, end]) => {
          const line = text.split(/\r\n?|\n/).length;
          text += cells.map(({ written }) => written).join() + end;
          return { line, cells: cells.map(({ value }) => value) };
        });
        expect(await split(text, size)).toEqual(expected);
      }),
      { numRuns: runs(400) },
    );
  });

  it('takes any text as csv-parse does, or refuses what that refuses', async () => {
    await fc.assert(
      fc.asyncProperty(textOf('a', ',', '"', '"', '\n', '\r\n', '\r'), chunkSize, async (text, size) => {
        const options = { relax_column_count: true, record_delimiter: ['\r\n', '\n', '\r'] };
        const rows = await unlessRefused(() => split(text, size));
        if (rows === undefined || rows.some(({ problem }) => problem))
          return expect(() => parse(text, options)).toThrow();
        const cells = rows.map((row) => row.cells.map((cell) => (cell instanceof Quoted ? cell.text : cell)));
        expect(cells).toEqual(parse(text, { ...options, relax_quotes: true }));
      }),
      { numRuns: runs(1000) },
    );
  });
});

describe('reading JSON', () => {
  const plain = (value: unknown): string =>
    JSON.stringify(value, (_, item) => (item instanceof Digits ? Number(item.text) : item));
  async function records(text: string, format: 'json' | 'ndjson', size: number): Promise<FileRecord[]> {
    const all: FileRecord[] = [];
    for await (const run of jsonRecords(decoded(text, size), format)) all.push(...run);
    return all;
  }
  const objectsOf = (all: FileRecord[]) =>
    all.map(({ names, cells }) => Object.fromEntries(names.map((name, at) => [name, cells[at]])));
  const key = textOf('a', '"', '\\', ':', '{', ']', '\n');
  const objects = fc.array(
    fc.dictionary(key, fc.oneof(key, fc.jsonValue({ maxDepth: 2 })), { minKeys: 1, maxKeys: 3 }),
    { maxLength: 4 },
  );

  it('finds the records of an array and of NDJSON in any chunks', async () => {
    await fc.assert(
      fc.asyncProperty(objects, chunkSize, fc.constantFrom(0, 2), async (rows, size, indent) => {
        const lines = rows.map((row) => JSON.stringify(row, null, indent)).join('\r\n');
        expect(plain(objectsOf(await records(JSON.stringify(rows, null, indent), 'json', size)))).toBe(plain(rows));
        expect(plain(objectsOf(await records(lines, 'ndjson', size)))).toBe(plain(rows));
      }),
      { numRuns: runs(200) },
    );
  });

  it('refuses a damaged array, or reads it as JSON.parse does', async () => {
    await fc.assert(
      fc.asyncProperty(
        objects,
        fc.nat(),
        fc.constantFrom('', '"', '{', '}', '[', ']', ',', '\\', ':'),
        chunkSize,
        async (rows, seed, sign, size) => {
          const whole = JSON.stringify(rows);
          const at = 1 + (seed % (whole.length - 1));
          const text = whole.slice(0, at) + sign + whole.slice(at + 1);
          const all = await unlessRefused(() => records(text, 'json', size));
          if (all === undefined || all.some(({ problem }) => problem)) return;
          expect(plain(objectsOf(all))).toBe(plain(JSON.parse(text.replace(/,\]$/, ']'))));
        },
      ),
      { numRuns: runs(500) },
    );
  });

  it('keeps every digit of a number', () => {
    fc.assert(
      fc.property(fc.bigInt(), key, (number, text) => {
        const [before, parsed] = parseExactJson(`[${JSON.stringify(`${text} ${number}`)},${number}]`) as unknown[];
        expect([before, parsed instanceof Digits ? parsed.text : String(parsed)]).toEqual([
          `${text} ${number}`,
          String(number),
        ]);
      }),
      { numRuns: runs(200) },
    );
  });
});

describe('reading cells', () => {
  it('reads a number as any locale writes it', () => {
    const locale = fc.constantFrom('en-US', 'de-DE', 'fr-FR', 'de-CH', 'en-IN', 'sv-SE', 'pt-BR');
    fc.assert(
      fc.property(locale, fc.integer(), fc.integer({ min: 0, max: 4 }), (name, units, places) => {
        const format = new Intl.NumberFormat(name, { maximumFractionDigits: places });
        const mark = (1.5).toLocaleString(name)[1] as '.' | ',';
        const numbers = new NumberSpelling(new Convention('decimal', mark), () => undefined);
        expect(Number(numbers.read(format.format(units / 10 ** places)))).toBe(units / 10 ** places);
      }),
      { numRuns: runs(300) },
    );
  });

  it('reads a time as any locale writes it', () => {
    const spelling = fc.constantFrom<[string, 'DMY' | 'MDY', 'short' | 'medium' | 'full']>(
      ...(
        [
          ['en-US', 'MDY'],
          ['en-GB', 'DMY'],
          ['en-AU', 'DMY'],
        ] as const
      ).flatMap(([name, order]) =>
        (['short', 'medium', 'full'] as const).map((style): [string, typeof order, typeof style] => [
          name,
          order,
          style,
        ]),
      ),
      ['de-DE', 'DMY', 'medium'],
      ['fr-FR', 'DMY', 'short'],
      ['ja-JP', 'DMY', 'short'],
    );
    fc.assert(
      fc.property(spelling, fc.integer({ min: 0, max: 2 ** 31 - 1 }), ([name, order, dateStyle], seconds) => {
        const date = new Date(seconds * 1000);
        const text = date.toLocaleString(name, { dateStyle, timeStyle: 'medium', timeZone: 'UTC' });
        const { day, clock } = new DateSpelling(new Convention('dateOrder', order), true).read(text);
        expect(`${day}T${clock}.000Z`).toBe(date.toISOString());
      }),
      { numRuns: runs(300) },
    );
  });

  it('makes of any text a number with its digits, or none', async () => {
    await fc.assert(
      fc.asyncProperty(
        textOf('1', '0', '234', '.', ',', ' ', '-', '(', ')', "'").map((text) => text.slice(0, 9)),
        async (text) => {
          const read = await unlessRefused(() =>
            new NumberSpelling(new Convention('decimal', ','), () => undefined).read(text),
          );
          if (read === undefined) return;
          expect(read).toMatch(/^-?\d+(\.\d+)?$/);
          expect(BigInt(read.replace(/\D/g, ''))).toBe(BigInt(text.replace(/\D/g, '')));
        },
      ),
      { numRuns: runs(1000) },
    );
  });
});

it('decodes any text from any chunks', async () => {
  await fc.assert(
    fc.asyncProperty(
      fc.string({ unit: 'binary' }),
      fc.constantFrom('utf8', 'utf16le'),
      chunkSize,
      async (tail, encoding, size) => {
        let text = '';
        for await (const chunk of decoded(Buffer.from(`id${tail}`, encoding), size)) text += chunk;
        expect(text).toBe(`id${tail}`);
      },
    ),
    { numRuns: runs(300) },
  );
});

it('ends on any LZ4 frame, with no more bytes than the format can give', () => {
  fc.assert(
    fc.property(fc.uint8Array({ maxLength: 60, size: 'max' }), (block) => {
      const frame = Uint8Array.of(4, 0x22, 0x4d, 0x18, 0x40, 0x40, 0, block.length, 0, 0, 0, ...block, 0, 0, 0, 0);
      let outcome: number | string;
      try {
        outcome = decompressLz4Frame(frame).length;
      } catch (error) {
        outcome = (error as Error).name;
      }
      return outcome === 'RangeError' || (outcome as number) <= 255 * block.length;
    }),
    { numRuns: runs(500) },
  );
});

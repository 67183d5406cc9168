import fc from 'fast-check';
import type { DriverRequest } from '../../../src/drivers/driver';
import { drainResponse, responseBlocks, type ResponseBody } from '../../../src/drivers/http/response';
import { encodeColumns } from '../../../src/native/block-writer';
import { plainRows } from '../../../src/native/rows';
import { parseType } from '../../../src/types/names/parse-type';
import { EXCEPTION_FORMS, EXCEPTION_TAG, trailingException, type ExceptionForm } from '../../support/exception-forms';

const MODERN = 'Code: 241. DB::Exception: Memory limit exceeded. (MEMORY_LIMIT_EXCEEDED) (version 25.3.1.1)';
const OLD = 'Code: 241, e.displayText() = DB::Exception: Memory limit exceeded, e.what() = DB::Exception';
const FOREIGN = 'std::exception. Code: 1001, type: std::bad_alloc, e.what() = std::bad_alloc (version 24.8.1.1)';

const request: DriverRequest = {
  statement: { text: 'SELECT 1', redacted: 'SELECT ?' },
  streams: true,
  queryId: 'the-id',
  settings: {},
  signal: new AbortController().signal,
};

function block(type: string, values: unknown[]): Buffer {
  return Buffer.concat(encodeColumns([{ name: 'x', type: parseType(type), values }]));
}

function body(form: ExceptionForm, chunks: Buffer[], isCut = false): ResponseBody {
  async function* stream(): AsyncGenerator<Buffer> {
    yield* chunks.filter((chunk) => chunk.length > 0);
    if (isCut) throw new Error('socket closed');
  }
  return { address: 'the server', chunks: stream(), exceptionTag: form === 'tagged' ? EXCEPTION_TAG : undefined };
}

async function read(response: ResponseBody): Promise<{ values: unknown[]; error?: Error & { code?: number } }> {
  const values: unknown[] = [];
  try {
    for await (const found of responseBlocks(response, request)) values.push(...plainRows(found).map(({ x }) => x));
    return { values };
  } catch (error) {
    return { values, error: error as Error };
  }
}

const splitAt = (bytes: Buffer, at: number): Buffer[] => [bytes.subarray(0, at), bytes.subarray(at)];
const byteByByte = (bytes: Buffer): Buffer[] => [...bytes].map((byte) => Buffer.of(byte));

describe.each(EXCEPTION_FORMS)('an exception after status 200, %s', (form) => {
  const first = block('UInt8', [1, 2, 3]);

  it.each([
    [MODERN, 241],
    [OLD, 241],
    [FOREIGN, 1001],
  ])('is thrown wherever the chunks are split: %s', async (text, code) => {
    const bytes = Buffer.concat([first, trailingException(form, text)]);
    const splits = [...Array.from(bytes, (_, at) => splitAt(bytes, at)), byteByByte(bytes)];
    for (const chunks of splits) {
      for (const isCut of [false, true]) {
        const { values, error } = await read(body(form, chunks, isCut));
        expect([values, error?.name, error?.code]).toEqual([[1, 2, 3], 'QueryError', code]);
        await expect(drainResponse(body(form, chunks, isCut), request)).rejects.toMatchObject({ code });
      }
    }
  });

  it.each([
    ['UInt8', Array.from({ length: 400 }, (_, index) => index % 251)],
    ['String', Array.from({ length: 12 }, (_, index) => 'x'.repeat(index * 8))],
  ])('never completes a %s block that it interrupts, at any byte', async (type, rows) => {
    const second = block(type, rows);
    for (let at = 0; at < second.length; at++) {
      const bytes = Buffer.concat([first, second.subarray(0, at), trailingException(form, OLD)]);
      // Servers that fence their exceptions also leave the response unfinished.
      const { values, error } = await read(body(form, [bytes], form !== 'appended'));
      // Without that, an exception that exactly fills the last string is byte for byte a whole result.
      if (form === 'appended' && type === 'String' && bytes.length === first.length + second.length) continue;
      expect([at, values, error?.code]).toEqual([at, [1, 2, 3], 241]);
    }
  });

  it('keeps the message, without the framing', async () => {
    const { error } = await read(body(form, [first, trailingException(form, MODERN)]));
    expect(error).toMatchObject({
      message: 'Memory limit exceeded. (MEMORY_LIMIT_EXCEEDED, code 241)',
      queryId: 'the-id',
      sql: 'SELECT ?',
    });
  });

  it('fails the read wherever its own text is cut', async () => {
    const text = trailingException(form, MODERN);
    for (let at = 0; at < text.length; at++) {
      const { values, error } = await read(body(form, [first, text.subarray(0, at)], true));
      expect([values, error?.message]).toEqual([[1, 2, 3], expect.any(String)]);
    }
  });

  it('is not confused with stored strings that quote one', async () => {
    const pieces = fc.constantFrom(MODERN, OLD, FOREIGN, '\n', '\r\n', '__exception__', 'Code: ', 'C', 'é', ' at x');
    const text = fc.array(pieces, { maxLength: 5 }).map((parts) => parts.join(''));
    await fc.assert(
      fc.asyncProperty(fc.array(text, { minLength: 1, maxLength: 4 }), fc.nat(), async (values, split) => {
        const bytes = block('String', values);
        expect(await read(body(form, splitAt(bytes, split % bytes.length)))).toEqual({ values });
        await drainResponse(body(form, byteByByte(bytes)), request);
      }),
    );
  });

  it('is told from a stored one that comes before it', async () => {
    const stored = block('String', ['Code: 60. DB::Exception: Unknown table. (UNKNOWN_TABLE)']);
    const { error } = await read(body(form, [stored, first, trailingException(form, MODERN)]));
    expect(error?.code).toBe(241);
  });
});

import { pipeline, type Readable, type Transform } from 'node:stream';
import zlib from 'node:zlib';
import { cutError, foreignAnswerError } from '../transport-error';

export type CodecName = 'zstd' | 'br' | 'gzip';

export interface RequestCodec {
  readonly name: CodecName;
  readonly level: number;
}

/** Node has had zstd since 22.15. */
const zstd = zlib as Partial<Record<'createZstdCompress' | 'createZstdDecompress', (options: object) => Transform>>;
const ZSTD_LEVEL = 100;

/** Each chunk costs a trip to a worker thread. The high-water mark lets that thread work while the socket drains. */
const BUFFERS = { chunkSize: 256 * 1024, highWaterMark: 4 * 1024 * 1024 };

/** The codecs of this Node, best first. At their fastest levels they are quicker than all but the fastest links. */
export function availableCodecs(): RequestCodec[] {
  const names: CodecName[] = zstd.createZstdCompress ? ['zstd', 'br', 'gzip'] : ['br', 'gzip'];
  return names.map((name) => ({ name, level: 1 }));
}

/** Some versions of Node decode a zstd stream that was cut short as if it were whole. */
function noticesCutZstd(): boolean {
  const { zstdCompressSync: compress, zstdDecompressSync: decompress } = zlib as Partial<
    Record<'zstdCompressSync' | 'zstdDecompressSync', (bytes: Buffer) => Buffer>
  >;
  if (compress === undefined || decompress === undefined) return false;
  const cut = compress(Buffer.from('cut short')).subarray(0, -1);
  try {
    decompress(cut);
    return false;
  } catch {
    return true;
  }
}

/** The codecs that are safe to ask a server for. It picks the best that it has. */
export function acceptedEncodings(): string {
  return `${noticesCutZstd() ? 'zstd, ' : ''}br, gzip`;
}

/** Compresses off the main thread, ahead of the reader. */
export function compressed(source: Readable, { name, level }: RequestCodec): Readable {
  const compressor =
    name === 'gzip'
      ? zlib.createGzip({ ...BUFFERS, level })
      : name === 'br'
        ? zlib.createBrotliCompress({ ...BUFFERS, params: { [zlib.constants.BROTLI_PARAM_QUALITY]: level } })
        : zstd.createZstdCompress!({ ...BUFFERS, params: { [ZSTD_LEVEL]: level } });
  // A failure destroys the compressor, which its reader sees.
  return pipeline(source, compressor, () => undefined);
}

function decompressorOf(encoding: string): Transform | undefined {
  if (encoding === 'gzip' || encoding === 'deflate') return zlib.createUnzip(BUFFERS);
  if (encoding === 'br') return zlib.createBrotliDecompress(BUFFERS);
  return encoding === 'zstd' ? zstd.createZstdDecompress?.(BUFFERS) : undefined;
}

/** Decodes a response. All that came before a failure is given first, since it may hold the server's exception. */
export function decompressed(
  chunks: AsyncIterable<Buffer>,
  encoding: string | undefined,
  address: string,
): AsyncIterable<Buffer> {
  return encoding === undefined || encoding === 'identity' ? chunks : decode(chunks, encoding, address);
}

async function* decode(chunks: AsyncIterable<Buffer>, encoding: string, address: string): AsyncGenerator<Buffer> {
  const decompressor = decompressorOf(encoding);
  if (decompressor === undefined) throw foreignAnswerError(address);
  let failure: { readonly error: unknown } | undefined;
  let isEmpty = true;
  const feed = async (): Promise<void> => {
    try {
      for await (const chunk of chunks) {
        isEmpty = false;
        await new Promise((resolve) => decompressor.write(chunk, resolve));
        if (decompressor.destroyed) return;
      }
    } catch (error) {
      failure = { error };
    }
    decompressor.end();
  };
  void feed();
  try {
    yield* decompressor as AsyncIterable<Buffer>;
  } catch (error) {
    const rest = decompressor.read() as Buffer | null;
    if (rest !== null) yield rest;
    // An answer without a body may name an encoding all the same.
    if (!isEmpty) failure ??= { error: cutError(error, address) };
  }
  if (failure) throw failure.error;
}

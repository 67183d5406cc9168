import { open, type FileHandle } from 'node:fs/promises';
import { pipeline, Readable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { types } from 'node:util';
import { createGunzip } from 'node:zlib';
import { ValidationError } from '../../errors/errors';
import { messageOf, show } from '../../errors/refusal';
import type { ImportSource } from './options';
import { FileError } from './records';
import { append, openTemporaryFile } from './temporary-file';

const CHUNK_BYTES = 64 * 1024;

/** Takes chunks until they hold `length` items or end, and gives them with a stream that still starts with them. */
export async function peek<Chunk extends { readonly length: number }>(
  chunks: AsyncGenerator<Chunk>,
  length: number,
): Promise<[head: Chunk[], whole: AsyncGenerator<Chunk>]> {
  const head: Chunk[] = [];
  for (let size = 0; size < length;) {
    const next = await chunks.next();
    if (next.done) break;
    head.push(next.value);
    size += next.value.length;
  }
  async function* whole(): AsyncGenerator<Chunk> {
    try {
      yield* head;
      yield* chunks;
    } finally {
      await chunks.return(undefined);
    }
  }
  return [head, whole()];
}

async function* gunzip(chunks: AsyncGenerator<Buffer>): AsyncGenerator<Buffer> {
  const inflated = createGunzip({ chunkSize: CHUNK_BYTES });
  // A failure on either side destroys `inflated`, and is thrown by the loop.
  pipeline(Readable.from(chunks, { objectMode: false }), inflated, () => undefined);
  try {
    yield* inflated as AsyncIterable<Buffer>;
  } catch (cause) {
    if (!String((cause as { code?: unknown }).code).startsWith('Z_')) throw cause;
    throw new FileError(`The gzip file is damaged or cut short: ${messageOf(cause)}.`, { cause });
  }
}

/** The bytes of a path or a stream. */
export class Input {
  /** The file's name, where there is one. */
  readonly name: string = '';
  readonly isPath: boolean;
  /** The share that has been read. */
  fraction?: number;
  readonly #path?: string;
  #stream?: AsyncIterator<unknown> | Iterator<unknown>;
  #file?: FileHandle;
  #size?: number;
  #copy?: FileHandle;
  #isGzipped = false;

  constructor(source: ImportSource) {
    if (typeof source === 'string' || source instanceof URL) {
      if (typeof source === 'string' ? /^https?:\/\/|[\n\0]/.test(source) : source.protocol !== 'file:') {
        throw new ValidationError(
          'import takes the path of a file. Pass a download as a stream, and text as a Buffer.',
        );
      }
      this.name = this.#path = typeof source === 'string' ? source : fileURLToPath(source);
    } else if (types.isUint8Array(source)) this.#stream = [source].values();
    else if (typeof source === 'object' && source !== null && Symbol.asyncIterator in source) {
      this.#stream = source[Symbol.asyncIterator]();
      if ('path' in source && typeof source.path === 'string' && 'bytesRead' in source) this.name = source.path;
    } else throw new ValidationError(`import takes a path or a stream of bytes, not ${show(source)}.`);
    this.isPath = this.#path !== undefined;
  }

  /** Whether `bytes` can be called again. A path may be a pipe. */
  get canReread(): boolean {
    return this.#size !== undefined;
  }

  /** The content from its start, without any gzip. */
  async bytes(showsProgress = true): Promise<AsyncGenerator<Buffer>> {
    const [head, whole] = await peek(this.isPath ? this.#fromFile(showsProgress) : this.#fromStream(), 2);
    const [first, second] = Buffer.concat(head);
    this.#isGzipped = first === 0x1f && second === 0x8b;
    return this.#isGzipped ? gunzip(whole) : whole;
  }

  /** A file with the content, for the formats that are read from their end. */
  async seekable(content: AsyncGenerator<Buffer>): Promise<FileHandle> {
    if (this.canReread && !this.#isGzipped) return this.#file!;
    const copy = (this.#copy = await openTemporaryFile());
    for await (const chunk of content) await append(copy, chunk);
    return copy;
  }

  async close(): Promise<void> {
    // A stream or a pipe that is waiting for its next chunk would keep these waiting too.
    Promise.resolve(this.#stream?.return?.()).catch(() => undefined);
    const closing = this.#file?.close().catch(() => undefined);
    await Promise.all([this.canReread && closing, this.#copy?.close()]);
  }

  async #open(): Promise<FileHandle> {
    const file = (this.#file = await open(this.name).catch((cause: NodeJS.ErrnoException) => {
      const problem = cause.code === 'ENOENT' ? 'does not exist' : `cannot be opened (${cause.code})`;
      throw new FileError(`The file ${this.name} ${problem}.`, { cause });
    }));
    const stats = await file.stat();
    if (stats.isDirectory()) throw new FileError(`${this.name} is a folder. Import its files one by one.`);
    if (stats.isFile()) this.#size = stats.size;
    return file;
  }

  async *#fromFile(showsProgress: boolean): AsyncGenerator<Buffer> {
    const file = this.#file ?? (await this.#open());
    for (let position = 0; ;) {
      const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
      const { bytesRead } = await file.read(chunk, 0, CHUNK_BYTES, this.canReread ? position : null);
      if (bytesRead === 0) return;
      position += bytesRead;
      if (showsProgress && this.#size) this.fraction = Math.min(1, position / this.#size);
      yield chunk.subarray(0, bytesRead);
    }
  }

  async *#fromStream(): AsyncGenerator<Buffer> {
    for (let next; !(next = await this.#stream!.next()).done;) {
      const chunk: unknown = typeof next.value === 'string' ? Buffer.from(next.value) : next.value;
      if (!types.isUint8Array(chunk)) {
        throw new FileError(`import takes a stream of bytes, and this one gave ${show(chunk)}. Pass rows to insert().`);
      }
      // Copies, because the stream may fill its buffer again.
      for (let at = 0; at < chunk.length; at += CHUNK_BYTES) yield Buffer.from(chunk.subarray(at, at + CHUNK_BYTES));
    }
  }
}

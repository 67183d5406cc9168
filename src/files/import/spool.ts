import type { FileHandle } from 'node:fs/promises';
import { byteLengthOf, type EncodedBlock } from '../../native/block-writer';
import { batchOf, type EncodedBatch } from '../../native/row-batch';
import { PAGE_BYTES, recyclePages, takePage } from '../../types/wire/pages';
import { append, openTemporaryFile, readAt } from './temporary-file';

/** Batches up to this size in all stay in memory, so that most files need no disk. */
const MEMORY_BYTES = 16 * 1024 * 1024;

type StoredBlock = Omit<EncodedBlock, 'pieces'> & { readonly byteLength: number };

/** Keeps a file's batches until all of it is checked. Reading it twice instead would run the entity's hooks twice. */
export class Spool {
  readonly #inMemory: EncodedBatch[] = [];
  readonly #onDisk: StoredBlock[][] = [];
  #byteLength = 0;
  #file?: FileHandle;

  async add(batch: EncodedBatch): Promise<void> {
    this.#byteLength += batch.byteLength;
    if (this.#byteLength <= MEMORY_BYTES) return void this.#inMemory.push(batch);
    const file = (this.#file ??= await openTemporaryFile());
    this.#onDisk.push(batch.blocks.map(({ pieces, ...block }) => ({ ...block, byteLength: byteLengthOf(pieces) })));
    for (const { pieces } of batch.blocks) {
      for (const piece of pieces) await append(file, piece);
      recyclePages(pieces);
    }
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<EncodedBatch> {
    yield* this.#inMemory.splice(0);
    let position = 0;
    for (const stored of this.#onDisk) {
      const blocks: EncodedBlock[] = [];
      for (const { byteLength, ...block } of stored) {
        const pieces: Uint8Array[] = [];
        for (let left = byteLength; left > 0; left -= PAGE_BYTES) {
          const piece = left < PAGE_BYTES ? Buffer.allocUnsafe(left) : takePage();
          pieces.push(await readAt(this.#file!, position, piece));
          position += piece.length;
        }
        blocks.push({ ...block, pieces });
      }
      yield batchOf(blocks);
    }
  }

  async close(): Promise<void> {
    await this.#file?.close();
  }
}

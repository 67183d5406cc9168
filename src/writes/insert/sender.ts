import { Cancellation } from '../../connection/calls/cancellation';
import { reportSummary } from '../../connection/calls/observation';
import type { QuerySummary } from '../../connection/options/options';
import type { Connection } from '../../connection/connection';
import { Delivery, type DeliveryFailure } from '../delivery/delivery';
import { checkTimeout } from '../../connection/options/limits';
import { checkSettings } from '../../connection/options/settings';
import { InsertError, ValidationError } from '../../errors/errors';
import { messageOf, show } from '../../errors/refusal';
import type { EntityMetadata } from '../../metadata/entity-metadata';
import { readBlocks } from '../../native/block-reader';
import type { EncodedBlock } from '../../native/block-writer';
import { decodeBatch } from '../../native/decode-batch';
import { batchOf, type EncodedBatch } from '../../native/row-batch';
import { plainRows } from '../../native/rows';
import type { Dialect } from '../../types/dialect';
import { scopedToken } from '../scoped-writes';
import { assertAcceptsWrites } from '../writable';
import { recyclePages } from '../../types/wire/pages';
import type { InsertContext, InsertOptions } from './options';

/** A batch that was not stored, or not all of it. */
export interface SendFailure extends DeliveryFailure {
  /** Its blocks that are not known to be stored. */
  readonly unstored: EncodedBatch;
}

/** The connections that an insert may use, in order. Throws if the entity or all of them are read-only. */
export function writeCandidates(
  context: InsertContext,
  { using = context.using, hints }: Pick<InsertOptions, 'using' | 'hints'>,
): readonly Connection[] {
  const { metadata, connections } = context;
  assertAcceptsWrites(metadata, `insert into ${metadata.name}`);
  const candidates = connections.writeCandidates({ entity: metadata, using, hints });
  candidates[0].assertWritable(`insert into ${metadata.name}`);
  return candidates;
}

/** The rows of batches, in a form that can be inserted again. */
export async function decodeBatches(metadata: EntityMetadata, batches: readonly EncodedBatch[]): Promise<object[]> {
  const rows: object[][] = [];
  for (const batch of batches) rows.push(await decodeBatch(metadata, batch).catch(() => storedForm(batch)));
  return rows.flat();
}

/** A custom type may be unable to read back what it wrote, and the rows must reach their owner all the same. */
async function storedForm({ blocks }: EncodedBatch): Promise<object[]> {
  const rows: object[][] = [];
  for await (const block of readBlocks(
    blocks.map(({ pieces }) => Buffer.concat(pieces)),
    undefined,
    blocks[0]?.dialect,
  ))
    rows.push(plainRows(block));
  return rows.flat();
}

/** Sends the batches of one insert, one after another, and keeps count of what is stored. */
export class InsertSender {
  rowsWritten = 0;
  readonly cancellation: Cancellation;
  readonly dialect: Dialect;
  readonly #metadata: EntityMetadata;
  readonly #options: InsertOptions;
  readonly #candidates: readonly Connection[];
  readonly #token?: string;
  readonly #started = performance.now();
  #bytes = 0;
  #batches = 0;
  #requests = 0;
  #summary?: QuerySummary;

  /** Refuses an insert that cannot succeed, before any row is read. Follow it with `cancellation.dispose()`. */
  constructor(context: InsertContext, options: InsertOptions) {
    this.#candidates = writeCandidates(context, options);
    const settingsToken = checkSettings(options.settings).insert_deduplication_token as string | undefined;
    const token = options.deduplicationToken ?? settingsToken;
    if (token !== undefined && (typeof token !== 'string' || token === '' || !token.isWellFormed())) {
      throw new ValidationError(`deduplicationToken must be text that is not empty, not ${show(token)}.`);
    }
    this.#token = token && scopedToken(context.metadata, token);
    this.dialect = this.#candidates[0].dialect(options.settings);
    this.#metadata = context.metadata;
    this.#options = options;
    this.cancellation = new Cancellation(options.signal, checkTimeout('timeoutMs', options.timeoutMs));
  }

  /**
   * Never rejects, so that it can run unwatched while the next batch is encoded. The bytes of the blocks that it stores
   * are reused, so those blocks must not be read again.
   */
  async send(batch: EncodedBatch): Promise<SendFailure | undefined> {
    const rest = [...batch.blocks];
    try {
      const takesAll = this.#candidates.every(({ features }) => features.has('nativeBlocksMayOmitColumns'));
      while (rest.length > 0) {
        const blocks = rest.slice(0, takesAll ? undefined : 1);
        const failure = await this.#deliver(blocks);
        if (failure) return { ...failure, unstored: batchOf(rest) };
        this.rowsWritten += batchOf(rest.splice(0, blocks.length)).rows;
        for (const { pieces } of blocks) recyclePages(pieces);
      }
      this.#bytes += batch.byteLength;
      const elapsedMs = performance.now() - this.#started;
      this.#options.onProgress?.({ rows: this.rowsWritten, bytes: this.#bytes, batches: ++this.#batches, elapsedMs });
      return undefined;
    } catch (cause) {
      return { cause, isInDoubt: false, unstored: batchOf(rest) };
    }
  }

  /** Call it when the whole insert has succeeded. It gives `onSummary` the sums of its requests. */
  finish(): void {
    const summary = this.#summary;
    if (summary) reportSummary(this.#options.onSummary, summary.queryId, summary, this.#candidates[0].logger);
  }

  decode(batches: readonly EncodedBatch[]): Promise<object[]> {
    return decodeBatches(this.#metadata, batches);
  }

  error(failure: DeliveryFailure, rows: readonly unknown[]): InsertError {
    return insertError(this.#metadata, failure, rows, this.rowsWritten);
  }

  #deliver(blocks: readonly EncodedBlock[]): Promise<DeliveryFailure | undefined> {
    const { settings, queryId, asyncInsert, timeoutMs, role, quotaKey, onSummary } = this.#options;
    // Each request needs an id and a token of its own. Under one token, all but the first would be dropped.
    const suffix = ++this.#requests === 1 ? '' : `#${this.#requests}`;
    return new Delivery(this.#candidates, this.#metadata, blocks, {
      settings,
      asyncInsert,
      role,
      quotaKey,
      onSummary: onSummary && ((summary) => (this.#summary = sumOf(this.#summary, summary))),
      signal: this.cancellation.signal,
      // The call's own limit replaces the connection's limit for each statement.
      timeoutMs: timeoutMs === undefined ? undefined : Infinity,
      queryId: queryId && queryId + suffix,
      token: this.#token && this.#token + suffix,
    }).run();
  }
}

function sumOf(before: QuerySummary | undefined, next: QuerySummary): QuerySummary {
  const sum = (name: Exclude<keyof QuerySummary, 'queryId'>): number | undefined => {
    const [first, second] = [before === undefined ? 0 : before[name], next[name]];
    // An asynchronous insert can be answered without the figures of the flush that stored it.
    const isMissing =
      first === undefined ||
      second === undefined ||
      (name !== 'elapsedMs' && next.writtenRows === 0 && next.readRows === 0);
    return isMissing ? undefined : first + second;
  };
  return {
    queryId: (before ?? next).queryId,
    readRows: sum('readRows'),
    readBytes: sum('readBytes'),
    writtenRows: sum('writtenRows'),
    elapsedMs: sum('elapsedMs'),
  };
}

export function insertError<Row>(
  { name }: EntityMetadata,
  { cause, isInDoubt, retryRisk }: DeliveryFailure,
  rows: readonly Row[],
  rowsWritten: number,
): InsertError<Row> {
  const sentences = [
    `Inserting into ${name} failed: ${messageOf(cause).replace(/\.?$/, '.')}`,
    isInDoubt && 'The outcome is unknown: the server may have stored the last batch.',
    retryRisk && `It was not retried, because that could store its rows twice. ${retryRisk}`,
    `Rows stored before: ${rowsWritten}. Rows ${isInDoubt ? 'not known to be' : 'not'} stored, in this error's rows: ${rows.length}.`,
  ];
  return new InsertError(sentences.filter(Boolean).join(' '), { rows, rowsWritten, cause });
}

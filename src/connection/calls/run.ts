import type { Driver, DriverRequest } from '../../drivers/driver';
import { ValidationError } from '../../errors/errors';
import { show } from '../../errors/refusal';
import type { Block } from '../../native/block-reader';
import { Call, type CallOptions, type Compile } from './call';
import { checkHostAnswers, isOnCluster } from './cluster';
import { withoutSemicolon } from './statement-kind';
import type { ReadOptions } from '../options/call-options';
import type { Connection } from '../connection';

export type { ReadOptions };

/** How a result is fetched, and counted. */
interface Source<Piece> {
  readonly format?: string;
  open(driver: Driver, request: DriverRequest): AsyncGenerator<Piece>;
  /** The block that a piece is, if it is one. */
  blockOf(piece: Piece): Block | undefined;
}

/** Streams a result from the first of `candidates` that gives it. */
export function runRead(
  candidates: readonly Connection[],
  compile: Compile,
  options: ReadOptions,
): AsyncGenerator<Block> {
  return stream<Block>(candidates, compile, options, {
    open: (driver, request) => driver.read(request, options.chooseType),
    blockOf: (block) => block,
  });
}

/** Streams the bytes of a result in a format that ClickHouse names. It is retried only until the first of them. */
export function runExport(
  candidates: readonly Connection[],
  compile: Compile,
  format: string,
  options: CallOptions,
): AsyncGenerator<Uint8Array> {
  if (!/^\w+$/.test(format)) throw new ValidationError(`${show(format)} is not the name of a format.`);
  return stream<Uint8Array>(candidates, (connection) => withoutSemicolon(compile(connection)), options, {
    format,
    open: (driver, request) => driver.export(request),
    blockOf: () => undefined,
  });
}

async function* stream<Piece>(
  candidates: readonly Connection[],
  compile: Compile,
  options: ReadOptions,
  source: Source<Piece>,
): AsyncGenerator<Piece> {
  const call = new Call(candidates, options, false);
  const { observation, cancellation } = call;
  const { format } = source;
  const isGathered = options.onRestart !== undefined;
  const waitsForEnd = isGathered && options.onSummary !== undefined;
  let failure: unknown;
  try {
    for (;;) {
      let isConsuming = false;
      let hasGiven = false;
      try {
        const request = await call.prepare(compile, (plain) => ({
          ...plain,
          format,
          waitsForEnd,
          onBytes: observation.addBytes,
        }));
        if (format !== undefined) call.settings!.assertNeedsNoCheck();
        if (!call.kind!.isRead) {
          call.connection.nextGeneration();
          // A caller that gathers the result will read it to its end, so `close` can wait for that.
          call.isWrite = isGathered;
        }
        for await (const piece of source.open(call.connection.config.driver, request)) {
          const block = source.blockOf(piece);
          if (block) call.settings!.check((observation.rows += block.rows), block);
          const yielded = performance.now();
          isConsuming = hasGiven = true;
          yield piece;
          isConsuming = false;
          observation.excuse(performance.now() - yielded);
          cancellation.signal.throwIfAborted();
        }
        return call.settings!.check(observation.rows);
      } catch (error) {
        if (isConsuming) throw error;
        const canStartOver = !hasGiven || isGathered;
        await call.recover(error, {
          mayRepeat: (progress) => canStartOver && (call.kind!.isRead || progress === 'unstarted'),
        });
        observation.rows = observation.bytes = 0;
        options.onRestart?.();
      }
    }
  } catch (error) {
    throw (failure = error);
  } finally {
    call.end(failure);
  }
}

/** Runs a statement without rows. One that changes anything is repeated only if it did not start. */
export async function runCommand(
  candidates: readonly Connection[],
  compile: Compile,
  options: CallOptions,
): Promise<void> {
  const call = new Call(candidates, options, true);
  const waitsForEnd = options.onSummary !== undefined;
  let failure: unknown;
  try {
    for (;;) {
      try {
        return await execute(call.connection, await call.prepare(compile, (plain) => ({ ...plain, waitsForEnd })));
      } catch (error) {
        await call.recover(error, { mayRepeat: (progress) => call.kind!.isRead || progress === 'unstarted' });
      }
    }
  } catch (error) {
    throw (failure = error);
  } finally {
    call.connection.nextGeneration();
    call.end(failure);
  }
}

function execute({ config: { driver } }: Connection, request: DriverRequest): Promise<void> {
  const asksHosts = !request.streams && isOnCluster(request.statement.text);
  return asksHosts ? checkHostAnswers(driver.read(request), request) : driver.execute(request);
}

import type { DriverRequest } from '../../drivers/driver';
import type { Block } from '../../native/block-reader';
import { Call, type CallOptions, type Compile } from './call';
import { checkHostAnswers, isOnCluster } from './cluster';
import type { ReadOptions } from '../options/call-options';
import type { Connection } from '../connection';

export type { ReadOptions };

/** Streams a result from the first of `candidates` that gives it. */
export async function* runRead(
  candidates: readonly Connection[],
  compile: Compile,
  options: ReadOptions,
): AsyncGenerator<Block> {
  const call = new Call(candidates, options, false);
  const { observation, cancellation } = call;
  let failure: unknown;
  try {
    for (;;) {
      let isConsuming = false;
      try {
        const request = await call.prepare(compile, (plain) => ({ ...plain, onBytes: observation.addBytes }));
        if (!call.kind!.isRead) {
          call.connection.nextGeneration();
          // A caller that gathers the result will read it to its end, so `close` can wait for that.
          call.isWrite = options.onRestart !== undefined;
        }
        for await (const block of call.connection.config.driver.read(request, options.chooseType)) {
          observation.rows += block.rows;
          const yielded = performance.now();
          isConsuming = true;
          yield block;
          isConsuming = false;
          observation.excuse(performance.now() - yielded);
          cancellation.signal.throwIfAborted();
        }
        return;
      } catch (error) {
        if (isConsuming) throw error;
        const canStartOver = observation.rows === 0 || options.onRestart !== undefined;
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
  let failure: unknown;
  try {
    for (;;) {
      try {
        return await execute(call.connection, await call.prepare(compile));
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

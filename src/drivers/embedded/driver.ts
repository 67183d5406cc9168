import { readBlocks, type Block, type TypeChooser } from '../../native/block-reader';
import type { Driver, DriverAddress, DriverRequest } from '../driver';
import { EmbeddedEngine, type Handle } from './engine';
import { EmbeddedRun, sessionSetup } from './run';

const IDLE_HANDLES = 4;

/** Runs ClickHouse inside the process, through chDB. */
export class EmbeddedDriver implements Driver {
  readonly address: DriverAddress;
  readonly #folder?: string;
  /** Handles that have run nothing but queries, with the setup that each has had. */
  readonly #idle: { readonly handle: Handle; readonly setup: string }[] = [];
  readonly #finishing = new Set<Promise<void>>();
  #engine?: EmbeddedEngine;

  /** @param folder Where the data lives. Without one it lives in a temporary folder. */
  constructor(folder?: string) {
    this.#folder = folder;
    this.address = { label: `embedded:${folder ?? ''}` };
  }

  async open(): Promise<void> {
    this.#engine = await EmbeddedEngine.acquire(this.#folder);
  }

  read(request: DriverRequest, chooseType?: TypeChooser): AsyncGenerator<Block> {
    return readBlocks(this.#chunks(request), chooseType, request.dialect);
  }

  async execute(request: DriverRequest): Promise<void> {
    const chunks = this.#chunks(request);
    while (!(await chunks.next()).done);
  }

  async close(): Promise<void> {
    const engine = this.#engine;
    this.#engine = undefined;
    await Promise.all(this.#finishing);
    for (const { handle } of this.#idle.splice(0)) handle.close();
    await engine?.release();
  }

  async *#chunks(request: DriverRequest): AsyncGenerator<Uint8Array> {
    const { signal } = request;
    signal.throwIfAborted();
    const engine = this.#engine!;
    const setup = sessionSetup(request);
    // Whatever a statement leaves on its handle must not reach the next one, just as over HTTP.
    const isReusable = request.streams && !request.tables?.length;
    const index = isReusable ? this.#idle.findLastIndex((idle) => idle.setup === setup) : -1;
    const handle = index < 0 ? engine.openHandle() : this.#idle.splice(index, 1)[0].handle;
    const run = new EmbeddedRun(engine, handle, request);

    let isComplete = false;
    let finished: Promise<void> | undefined;
    const finish = (): Promise<void> => {
      const finishing = run.finish().finally(() => {
        this.#finishing.delete(finishing);
        if (isComplete && isReusable) this.#keep(handle, setup);
        else handle.close();
      });
      this.#finishing.add(finishing);
      return finishing;
    };
    // The consumer may never ask for another chunk, so an abort cannot wait for the `finally` below.
    const onAbort = (): void => {
      run.interrupt(signal.reason);
      finished = finish().catch(() => undefined);
    };
    signal.addEventListener('abort', onAbort, { once: true });
    try {
      for await (const chunk of run.chunks(index < 0 ? setup : '')) {
        request.onBytes?.(chunk.length);
        yield chunk;
      }
      isComplete = true;
    } finally {
      signal.removeEventListener('abort', onAbort);
      if (finished === undefined) await finish();
    }
  }

  #keep(handle: Handle, setup: string): void {
    if (this.#idle.push({ handle, setup }) > IDLE_HANDLES) this.#idle.shift()!.handle.close();
  }
}

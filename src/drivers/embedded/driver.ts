import { readBlocks, type Block, type TypeChooser } from '../../native/block-reader';
import type { Driver, DriverAddress, DriverRequest } from '../driver';
import { EmbeddedEngine, type Handle } from './engine';
import { SerialDriver } from '../serial-driver';
import { EmbeddedSession } from './session';
import { EmbeddedRun, sessionSetup } from './run';

const IDLE_HANDLES = 4;

async function drain(chunks: AsyncGenerator<Uint8Array>): Promise<void> {
  while (!(await chunks.next()).done);
}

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

  export(request: DriverRequest): AsyncGenerator<Uint8Array> {
    return this.#chunks(request);
  }

  execute(request: DriverRequest): Promise<void> {
    return drain(this.#chunks(request));
  }

  session(): Driver {
    const session = new EmbeddedSession();
    return new SerialDriver(this, {
      read: (request, chooseType) => readBlocks(this.#chunks(request, session), chooseType, request.dialect),
      export: (request) => this.#chunks(request, session),
      execute: (request) => drain(this.#chunks(request, session)),
      close: () => session.close(),
    });
  }

  async close(): Promise<void> {
    const engine = this.#engine;
    this.#engine = undefined;
    await Promise.all(this.#finishing);
    for (const { handle } of this.#idle.splice(0)) handle.close();
    await engine?.release();
  }

  async *#chunks(request: DriverRequest, session?: EmbeddedSession): AsyncGenerator<Uint8Array> {
    const { signal } = request;
    if (session) await session.finishing;
    signal.throwIfAborted();
    const engine = this.#engine!;
    const setup = (session?.undoLast(request) ?? '') + sessionSetup(request);
    // Whatever a statement leaves on its handle must not reach the next one, just as over HTTP.
    const isReusable = !session && request.streams && !request.tables?.length;
    const index = isReusable ? this.#idle.findLastIndex((idle) => idle.setup === setup) : -1;
    const handle =
      session?.handleOn(engine) ?? (index < 0 ? engine.openHandle() : this.#idle.splice(index, 1)[0].handle);
    const run = new EmbeddedRun(engine, handle, request);

    let isComplete = false;
    let finished: Promise<void> | undefined;
    const finish = (): Promise<void> => {
      const finishing = run.finish().finally(() => {
        this.#finishing.delete(finishing);
        if (isComplete && isReusable) this.#keep(handle, setup);
        else if (!session) handle.close();
      });
      if (session) session.finishing = finishing.catch(() => undefined);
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
      session?.succeeded(request);
    } finally {
      signal.removeEventListener('abort', onAbort);
      if (finished === undefined) await finish();
    }
  }

  #keep(handle: Handle, setup: string): void {
    if (this.#idle.push({ handle, setup }) > IDLE_HANDLES) this.#idle.shift()!.handle.close();
  }
}

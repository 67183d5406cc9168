import { randomUUID } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { messageOf } from '../../errors/refusal';
import { quoteName, quoteString } from '../../types/names/quoting';
import type { DriverRequest } from '../driver';
import type { EmbeddedEngine, Handle } from './engine';
import { chunkJoiner } from './formats';
import { queryError } from '../server-error';

const KILL_INTERVAL_MS = 50;
const NOT_STREAMABLE = /Streaming query is not supported/i;

/** The statements that give a new handle the request's database and settings. */
export function sessionSetup({ database, settings }: DriverRequest): string {
  const assignments = Object.entries(settings).map(([name, value]) => `${quoteName(name)} = ${quoteString(value)}`);
  const use = database === undefined ? '' : `USE ${quoteName(database)};`;
  return assignments.length === 0 ? use : `${use} SET ${assignments.join(', ')}`;
}

/** One statement on one handle of the embedded engine. */
export class EmbeddedRun {
  readonly #engine: EmbeddedEngine;
  readonly #handle: Handle;
  readonly #request: DriverRequest;
  /** chDB takes no query id, so a comment tells this statement from the others. */
  readonly #mark = randomUUID();
  readonly #files: string[] = [];
  /** The call that the engine is working on. */
  #pending?: Promise<unknown>;
  #engineMs = 0;
  #stream?: { cancel(): void };
  #interrupt?: (reason: unknown) => void;

  constructor(engine: EmbeddedEngine, handle: Handle, request: DriverRequest) {
    this.#engine = engine;
    this.#handle = handle;
    this.#request = request;
  }

  /** Runs the statement, after `setup` if the handle is new, and gives its result in the request's format. */
  async *chunks(setup: string): AsyncGenerator<Uint8Array> {
    const { statement, tables = [], body, streams, signal, format = 'Native', settings, onFigures } = this.#request;
    try {
      for (const { name, typeName, pieces } of tables) {
        const table = quoteName(name);
        const source = await this.#infile(pieces);
        const create = `DROP TEMPORARY TABLE IF EXISTS ${table}; CREATE TEMPORARY TABLE ${table} (value ${typeName})`;
        await this.#query(`${create}; INSERT INTO ${table} ${source}`);
      }
      if (setup !== '') await this.#query(setup);
      const text = body ? `${statement.text} ${await this.#infile(body)}` : statement.text;
      // After the text, the comment leaves the positions in syntax errors true. There an INSERT would take it for data.
      const marked = streams ? `${text}\n/* ${this.#mark} */` : `/* ${this.#mark} */ ${text}`;
      const joined = chunkJoiner(format, settings);
      this.#engineMs = 0;
      if (streams && joined === undefined) yield* this.#spooled(marked, format);
      else if (!streams || !(yield* this.#streamed(marked, format, joined!))) yield await this.#query(marked, format);
      // chDB counts the rows of the result, and not those that were read or written.
      onFigures?.({ elapsedMs: this.#engineMs });
    } catch (error) {
      signal.throwIfAborted();
      throw queryError(messageOf(error), this.#request, error);
    }
  }

  /** Fails the call that is waiting for the engine. */
  interrupt(reason: unknown): void {
    this.#interrupt?.(reason);
  }

  /** Stops the statement if it still runs, and resolves when the handle is free. */
  async finish(): Promise<void> {
    if (this.#pending) {
      // Repeated, because a statement can be killed only once it has begun.
      const killer = setInterval(() => this.#kill(), KILL_INTERVAL_MS);
      this.#kill();
      await this.#pending;
      clearInterval(killer);
    }
    this.#stream?.cancel();
    await Promise.all(this.#files.map((file) => rm(file, { force: true, recursive: true })));
  }

  #kill(): void {
    try {
      this.#engine.kill(this.#mark);
    } catch {
      // The statement then runs to its end, or the next try stops it.
    }
  }

  /** Gives false, before any bytes, for a query that chDB can only answer whole. */
  async *#streamed(
    text: string,
    format: string,
    joined: (chunk: Uint8Array) => Uint8Array,
  ): AsyncGenerator<Uint8Array, boolean> {
    this.#request.signal.throwIfAborted();
    let stream;
    try {
      this.#stream = stream = this.#handle.queryStream(text, { format });
    } catch (error) {
      if (NOT_STREAMABLE.test(messageOf(error))) return false;
      throw error;
    }
    const chunks = stream[Symbol.asyncIterator]();
    for (;;) {
      const next = await this.#await(() => chunks.next());
      if (next.done) return true;
      yield joined(next.value.raw());
    }
  }

  /** chDB streams a whole document for each block, so a format whose documents cannot be joined goes through a file. */
  async *#spooled(text: string, format: string): AsyncGenerator<Uint8Array> {
    const create = async (): Promise<string> => {
      const folder = await mkdtemp(join(tmpdir(), 'colonnade-'));
      this.#files.push(folder);
      return join(folder, 'result');
    };
    const file = await this.#await(create);
    await this.#query(`${text}\nINTO OUTFILE ${quoteString(file)} FORMAT ${format}`);
    yield* createReadStream(file, { signal: this.#request.signal }) as AsyncIterable<Buffer>;
  }

  async #query(text: string, format = 'Native'): Promise<Uint8Array> {
    return (await this.#await(() => this.#handle.queryAsync(text, { format }))).bytes();
  }

  /** chDB takes binary data only from a file. */
  async #infile(pieces: readonly Uint8Array[]): Promise<string> {
    const file = join(tmpdir(), `colonnade-${this.#mark}-${this.#files.length}.native`);
    this.#files.push(file);
    await this.#await(() => writeFile(file, pieces, { mode: 0o600, flag: 'wx' }));
    return `FROM INFILE ${quoteString(file)} FORMAT Native`;
  }

  #await<Result>(start: () => Promise<Result>): Promise<Result> {
    this.#request.signal.throwIfAborted();
    return new Promise((resolve, reject) => {
      const started = performance.now();
      const call = start();
      const settle = (): void => {
        this.#pending = undefined;
        this.#engineMs += performance.now() - started;
      };
      this.#interrupt = reject;
      this.#pending = call.then(settle, settle);
      call.then(resolve, reject);
    });
  }
}

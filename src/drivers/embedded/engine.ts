import { mkdirSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { ConnectionError } from '../../errors/errors';
import { messageOf } from '../../errors/refusal';
import { isAbsent } from '../../metadata/load-peer';

/** The part of chDB's `Session` that is used here. chDB is optional, so its own types cannot be named. */
export interface Handle {
  readonly path: string;
  query(sql: string): string;
  queryAsync(sql: string, options: { format: string }): Promise<{ bytes(): Uint8Array }>;
  queryStream(sql: string, options: { format: string }): AsyncIterable<{ raw(): Uint8Array }> & { cancel(): void };
  close(): void;
}

interface Chdb {
  readonly Session: new (path?: string) => Handle;
  drainPending(): Promise<void>;
}

// Two copies of this package still share the one engine that a process can have.
const SHARED = Symbol.for('colonnade-orm.embedded-engine.v1');
const shared = globalThis as { [SHARED]?: EmbeddedEngine };

const describe = (folder: string | undefined): string => folder ?? 'a temporary folder';

/**
 * chDB is a native addon, which must be installed where the program runs, bundled or not. A `require` that bundlers
 * follow would only add its 10 MB of JavaScript to the bundle of everyone who has it for their tests.
 */
function loadChdb(): Chdb {
  const places = [...(typeof __filename === 'string' ? [__filename] : []), process.argv[1] ?? 'main.js', 'main.js'];
  for (const place of places) {
    try {
      return createRequire(resolve(place))('chdb') as Chdb;
    } catch (error) {
      if (!isAbsent(error, 'chdb')) throw error;
    }
  }
  throw new ConnectionError('An embedded: url needs chDB, which is not installed. Run: npm install chdb');
}

/** The process's chDB engine, shared by everything that uses its folder. */
export class EmbeddedEngine {
  /** Keeps the engine running between statements, and owns a temporary folder. */
  readonly #anchor: Handle;
  readonly #chdb: Chdb;
  #users = 0;
  /** Set once the last user has left. */
  stopping?: Promise<void>;

  private constructor(readonly folder: string | undefined) {
    const chdb = (this.#chdb = loadChdb());
    this.#anchor = new chdb.Session(folder);
  }

  /** Starts or joins the engine. Without a folder it runs on a temporary one. */
  static async acquire(path: string | undefined): Promise<EmbeddedEngine> {
    while (shared[SHARED]?.stopping) await shared[SHARED].stopping;
    try {
      if (path !== undefined) mkdirSync(path, { recursive: true });
      const folder = path === undefined ? undefined : realpathSync(path);
      const engine = (shared[SHARED] ??= new EmbeddedEngine(folder));
      if (engine.folder !== folder) {
        throw new ConnectionError(
          `Cannot open ${describe(folder)}: chDB allows one folder per process, and ${describe(engine.folder)} is open. ` +
            'Use the same url with another database, or destroy the other DataSource first.',
        );
      }
      engine.join();
      return engine;
    } catch (cause) {
      if (cause instanceof ConnectionError) throw cause;
      throw new ConnectionError(
        `Cannot start chDB on ${describe(path)}: ${messageOf(cause)}. Check that it is writable, and that no other process has it open.`,
        { cause },
      );
    }
  }

  join(): void {
    this.#users++;
  }

  /** A handle has its own settings and temporary tables, and runs one statement at a time. */
  openHandle(): Handle {
    return new this.#chdb.Session(this.#anchor.path);
  }

  /** Stops the statements whose text holds `mark`. Synchronous, since they may occupy every worker thread. */
  kill(mark: string): void {
    this.#anchor.query(`KILL QUERY WHERE position(query, '${mark}') > 0 AND query NOT LIKE 'KILL%' ASYNC`);
  }

  async release(): Promise<void> {
    if (--this.#users > 0) return;
    await (this.stopping = this.#stop());
  }

  async #stop(): Promise<void> {
    // chDB puts off closing a handle while any call is pending.
    await this.#chdb.drainPending();
    this.#anchor.close();
    await this.#chdb.drainPending();
    delete shared[SHARED];
  }
}

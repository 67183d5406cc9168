import { fork, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { temporaryFolder } from '../support/folders';
import { userEnvironment } from '../support/run';

/** The compiled program of a page, in the page's folder. */
export const COMPILED_PROGRAM = 'page-program.mjs';

const TIMEOUT_MS = 50_000;

// A program is over when the event loop has nothing left, exactly as in a process of its own. One that fails, or leaves
// the embedded engine open for the next to find, ends the process.
const RUNNER = `
import { once } from 'node:events';
import { pathToFileURL } from 'node:url';
for (;;) {
  const [folder] = await once(process, 'message');
  process.chdir(folder);
  await import(pathToFileURL('${COMPILED_PROGRAM}'));
  await once(process, 'beforeExit');
  if (process.exitCode || globalThis[Symbol.for('colonnade-orm.embedded-engine.v1')]) break;
  process.send('over');
}
`;

/** Runs the programs of pages one after another in one process, since starting Node and chDB costs more than they do. */
export class PageRunner {
  #child?: ChildProcess;
  #output = '';

  /** @param nodeOptions Such as `--import tsx`. They are resolved from the first page's folder. */
  constructor(private readonly nodeOptions: string[] = []) {}

  /** Throws with the program's output unless it ends by itself, and well. */
  async run(folder: string): Promise<void> {
    const child = (this.#child ??= this.#start(folder));
    const timer = setTimeout(() => child.kill('SIGKILL'), TIMEOUT_MS);
    this.#output = '';
    const status = await new Promise<number | string>((resolve) => {
      child.removeAllListeners('message').once('message', () => resolve(0));
      child.removeAllListeners('close').once('close', (code, signal) => {
        this.#child = undefined;
        resolve(code ?? String(signal));
      });
      child.send(folder);
    });
    clearTimeout(timer);
    if (status !== 0) throw new Error(`The page's program ended with ${status}\n${this.#output}`);
  }

  async stop(): Promise<void> {
    if (!this.#child) return;
    // Without its channel the runner's wait can never end, so it exits and chDB removes its folder.
    this.#child.disconnect();
    await once(this.#child, 'exit');
  }

  #start(cwd: string): ChildProcess {
    const child = fork(join(temporaryFolder({ 'runner.mjs': RUNNER }), 'runner.mjs'), {
      cwd,
      execArgv: this.nodeOptions,
      env: { ...userEnvironment(), CLICKHOUSE_URL: 'embedded:' },
      stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
    });
    for (const stream of [child.stdout!, child.stderr!]) stream.on('data', (chunk) => (this.#output += chunk));
    return child;
  }
}

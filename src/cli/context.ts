import { existsSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { ColonnadeError, DataSource } from '../index';
import { importUserModule } from '../loader/user-module';
import { messageOf, UsageError } from './errors';
import { Output } from './output';

const EXTENSIONS = ['.ts', '.mts', '.cts', '.js', '.mjs', '.cjs'];
const USUAL_PLACES = ['data-source', 'src/data-source'];

/** The options that every command takes. */
export interface GlobalOptions {
  readonly dataSource?: string;
  readonly envFile?: readonly string[];
  readonly tsconfig?: string;
  readonly json?: boolean;
  readonly verbose?: boolean;
}

/** How a command uses its DataSource. */
export interface OpenOptions {
  /** Has the host and the database named first, so that a wrong environment shows before any harm is done. */
  readonly changes?: boolean;
  /** The one alias that is changed. Default: all that take migrations. */
  readonly alias?: string;
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

function findDataSource(given: string | undefined): string {
  const withExtensions = (base: string): string[] => EXTENSIONS.map((extension) => resolve(base + extension));
  const usual = USUAL_PLACES.flatMap(withExtensions).find(isFile);
  if (given === undefined) {
    if (usual !== undefined) return usual;
    throw new UsageError(
      `There is no data-source.ts in ${process.cwd()} or its src. Name the file that exports your DataSource with -d.`,
    );
  }
  const found = [resolve(given), ...withExtensions(given)].find(isFile);
  if (found !== undefined) return found;
  const problem = existsSync(given) ? 'is a folder' : 'does not exist';
  const hint = usual === undefined ? '' : ` Did you mean ${usual}?`;
  throw new UsageError(`${resolve(given)} ${problem}. Give -d the file that exports your DataSource.${hint}`);
}

function nearestTsconfig(path: string): string | undefined {
  const folder = dirname(path);
  if (folder === path) return undefined;
  return [join(folder, 'tsconfig.json')].find(isFile) ?? nearestTsconfig(folder);
}

/** What the commands share: the user's module, its DataSource, the output and the way to stop. */
export class CliContext {
  readonly output: Output;
  /** Set by a command that ends without an error and has found something wrong. */
  exitCode = 0;
  readonly #options: () => GlobalOptions;
  readonly #stop = new AbortController();
  readonly #opened = new Set<DataSource>();
  #exports?: Promise<Record<string, unknown>>;

  constructor(options: () => GlobalOptions) {
    this.#options = options;
    this.output = new Output(() => this.options.json ?? false);
  }

  get options(): GlobalOptions {
    return this.#options();
  }

  /** Aborts on SIGINT and SIGTERM. */
  get signal(): AbortSignal {
    return this.#stop.signal;
  }

  stop(signal: string): void {
    this.#stop.abort(new ColonnadeError(`Stopped by ${signal}.`));
  }

  /** Waits for work that changes nothing and takes no signal, unless the command is stopped first. */
  unlessStopped<Result>(work: Promise<Result>): Promise<Result> {
    const { signal } = this;
    return new Promise((resolve, reject) => {
      const stop = (): void => reject(signal.reason as Error);
      if (signal.aborted) stop();
      signal.addEventListener('abort', stop);
      void work.then(resolve, reject).finally(() => signal.removeEventListener('abort', stop));
    });
  }

  /** The exports of the file that `-d` names. */
  module(): Promise<Record<string, unknown>> {
    return (this.#exports ??= this.unlessStopped(this.#load()));
  }

  /**
   * The file's default export if it is an instance of `type`, or else the only export that is. It may be a promise.
   *
   * @param what As in `a DataSource`.
   */
  async exported<Instance>(type: abstract new (...args: never[]) => Instance, what: string): Promise<Instance> {
    const values = new Map(Object.entries(await this.module()));
    // A CLI that is installed globally has another copy of the class than the project has.
    const members = Object.getOwnPropertyNames(type.prototype);
    const fits = (value: unknown): value is Instance =>
      value instanceof type || (typeof value === 'object' && value !== null && members.every((name) => name in value));
    // Other promises are none of the CLI's business, so they are awaited only as a last resort.
    const names = [...values.values()].some(fits) ? ['default'] : [...values.keys()];
    for (const name of names) values.set(name, await this.unlessStopped(Promise.resolve(values.get(name))));
    const preferred = values.get('default');
    if (fits(preferred)) return preferred;
    const found = [...values].filter(([, value]) => fits(value));
    if (new Set(found.map(([, value]) => value)).size === 1) return found[0][1] as Instance;
    const path = findDataSource(this.options.dataSource);
    throw new UsageError(
      found.length === 0
        ? `${path} does not export ${what} of colonnade-orm. Write: export default new ${type.name}({ … })`
        : `${path} exports ${what} as each of ${found.map(([name]) => name).join(', ')}. Make one of them the default export.`,
    );
  }

  /** The file's DataSource, connected. It neither migrates nor synchronizes, whatever its options say. */
  async dataSource(options?: OpenOptions): Promise<DataSource> {
    return this.open(await this.exported(DataSource, 'a DataSource'), options);
  }

  /** Initializes a DataSource, which is destroyed when the command ends. */
  open(db: DataSource, { changes, alias }: OpenOptions = {}): Promise<DataSource> {
    this.#opened.add(db);
    for (const endpoint of changes ? db.endpoints : []) {
      const isChanged = alias === undefined ? endpoint.takesMigrations : endpoint.alias === alias;
      const label = endpoint.alias === 'default' ? '' : ` (alias ${endpoint.alias})`;
      if (isChanged) this.output.note(`Database ${endpoint.database} on ${endpoint.address}${label}`);
    }
    this.output.progress('Connecting');
    return this.unlessStopped(db.initialize({ synchronize: false, migrationsRun: false }));
  }

  /** Whether someone is there to answer a question. */
  get isInteractive(): boolean {
    return process.stdin.isTTY && process.stderr.isTTY;
  }

  /** Asks on the terminal. Anything but a yes is a no. */
  async confirm(question: string): Promise<boolean> {
    this.output.progress('');
    // Without a line editor, the terminal turns Ctrl-C into the signal that stops the command.
    const lines = createInterface({ input: process.stdin, terminal: false });
    process.stderr.write(`${question} [y/N] `);
    try {
      const answer = await this.unlessStopped(lines[Symbol.asyncIterator]().next());
      return answer.done !== true && /^y(es)?$/i.test(answer.value.trim());
    } finally {
      lines.close();
    }
  }

  async close(): Promise<void> {
    const opened = [...this.#opened];
    this.#opened.clear();
    this.output.progress('');
    for (const db of opened) await db.destroy();
  }

  async #load(): Promise<Record<string, unknown>> {
    const path = findDataSource(this.options.dataSource);
    const tsconfig =
      this.options.tsconfig ?? process.env.COLONNADE_TSCONFIG ?? process.env.TSX_TSCONFIG_PATH ?? nearestTsconfig(path);
    if (tsconfig !== undefined && !isFile(tsconfig)) {
      throw new UsageError(`${resolve(tsconfig)} is not a file. Correct --tsconfig, or leave it out.`);
    }
    if (tsconfig !== undefined) process.env.COLONNADE_TSCONFIG = resolve(tsconfig);
    try {
      return await importUserModule(path);
    } catch (cause) {
      const frames = cause instanceof Error ? (cause.stack ?? '').split('\n') : [];
      const isUsers = (line: string): boolean =>
        /^\s+at .*:\d+:\d+\)?$/.test(line) && !/node_modules|node:/.test(line) && !line.includes(dirname(__dirname));
      const place = frames.filter(isUsers).slice(0, 1);
      throw new ColonnadeError([`Cannot load ${path}: ${messageOf(cause)}`, ...place].join('\n'), { cause });
    }
  }
}

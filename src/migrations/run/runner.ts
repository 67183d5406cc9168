import type { Connection } from '../../connection/connection';
import { checkDuration } from '../../connection/options/limits';
import { DefinitionError, MigrationError } from '../../errors/errors';
import { messageOf, show } from '../../errors/refusal';
import { withoutScope } from '../../metadata/scopes';
import type { QueryEnvironment } from '../../query/builder/query-state';
import type { Schema } from '../../schema/schema';
import { checkOptions } from '../../sql/statements/ordering';
import { Execution } from './execution';
import { Adoption, type Adopted } from '../adoption/adoption';
import { qualifiedName, resolveSources, type MigrationFolder, type MigrationSource } from '../files/folders';
import { languageOfIndex, writeIndex } from '../files/index-file';
import { History } from '../history/history';
import { Ledger } from '../history/ledger';
import { MigrationLock } from '../history/lock';
import { NewMigration } from '../files/new-migration';
import type { MigrationDataSource } from '../operations';
import type { CreateMigrationOptions, GeneratedMigration, GenerateMigrationOptions } from '../options';
import type { MigrationLockOptions, MigrationOptions, MigrationStatus } from '../options';
import type { IndexMigrationsOptions, MigrationIndex, RevertMigrationOptions, RunMigrationsOptions } from '../options';
import { warnOfGaps } from './gaps';
import { planRevert, planRun, type Plan } from './plan';

const DEFAULT_LEASE_MS = 15_000;
/** The lock's times are in whole seconds. */
const LEAST_LEASE_MS = 1000;
const REVERT_OPTIONS = ['module', 'dryRun', 'fake', 'acceptEdits', 'signal', 'onProgress'];
const CREATE_OPTIONS = ['module', 'language', 'dryRun'];

function lockOptions(given: MigrationLockOptions = {}): Required<MigrationLockOptions> {
  checkOptions('the options of migrationsLock', given, ['leaseMs', 'waitMs']);
  const leaseMs = checkDuration('migrationsLock.leaseMs', given.leaseMs, DEFAULT_LEASE_MS);
  if (leaseMs < LEAST_LEASE_MS || leaseMs === Infinity) {
    throw new DefinitionError(`migrationsLock.leaseMs must be finite, and ${LEAST_LEASE_MS} or more.`);
  }
  return { leaseMs, waitMs: checkDuration('migrationsLock.waitMs', given.waitMs, Infinity) };
}

function checkModes({ fake, baseline, adopt }: RunMigrationsOptions): void {
  if (typeof baseline !== 'boolean' && baseline !== undefined) {
    throw new MigrationError(`baseline is true or false, not ${show(baseline)}. Say where it ends with --to (to).`);
  }
  if (!['boolean', 'string', 'undefined'].includes(typeof adopt) || adopt === '') {
    throw new MigrationError(`adopt is true, false or a table's name, not ${show(adopt)}.`);
  }
  if ([fake, baseline, adopt].filter(Boolean).length > 1) {
    throw new MigrationError('Give only one of fake, baseline and adopt.');
  }
}

function folderOf({ module, path }: MigrationSource): MigrationFolder {
  if (path !== undefined) return { module, path };
  throw new MigrationError(
    "The list names no folder to write to. Give it one: defineMigrations({ … }, { folder: '…' }).",
  );
}

/** Adds a new migration to its folder's index, where there is one. */
function indexed(migration: GeneratedMigration, folder: MigrationFolder, { dryRun }: CreateMigrationOptions) {
  if (!dryRun && languageOfIndex(folder)) writeIndex(folder);
  return migration;
}

type Planner = (ledger: Ledger) => Promise<Plan>;

/** A DataSource's migrations. */
export class MigrationRunner {
  readonly #sources: readonly MigrationSource[];
  readonly #warnings = new Set<string>();
  readonly #tableName: string;
  readonly #lockOptions: Required<MigrationLockOptions>;

  constructor(
    private readonly environment: QueryEnvironment,
    private readonly schema: Schema,
    private readonly options: MigrationOptions,
    private readonly db: MigrationDataSource,
  ) {
    const { migrations, migrationsTableName: name = 'colonnade_migrations', migrationsLock } = options;
    if (typeof name !== 'string' || name === '') {
      throw new DefinitionError(`migrationsTableName must be a name, not ${show(name)}.`);
    }
    this.#sources = resolveSources(migrations);
    this.#tableName = name;
    this.#lockOptions = lockOptions(migrationsLock);
  }

  async run(options: RunMigrationsOptions = {}): Promise<string[]> {
    checkOptions('the options of runMigrations', options, [...REVERT_OPTIONS, 'to', 'outOfOrder', 'baseline', 'adopt']);
    checkModes(options);
    return this.#carryOut('run migrations', options, async (ledger) => {
      const adopted: Adopted[] = [];
      for (const alias of ledger.aliases()) {
        adopted.push(...(await new Adoption(ledger, this.environment.connections.get(alias), options).plan()));
      }
      ledger.history.assume(adopted);
      warnOfGaps(ledger, options.module, this.#allowsMissing);
      return { ...(await planRun(ledger, options, this.#allowsMissing)), adopted };
    });
  }

  async revert(options: RevertMigrationOptions = {}): Promise<string | undefined> {
    checkOptions('the options of revertMigration', options, REVERT_OPTIONS);
    const [name] = await this.#carryOut('revert a migration', options, (ledger) => planRevert(ledger, options));
    return name;
  }

  async show(mayLackFolders = false): Promise<MigrationStatus[]> {
    const ledger = this.#ledger(undefined, mayLackFolders);
    await ledger.history.read(false);
    warnOfGaps(ledger, undefined, this.#allowsMissing);
    return Promise.all(ledger.entries().map((entry) => ledger.status(entry)));
  }

  async create(name: string, options: CreateMigrationOptions = {}): Promise<GeneratedMigration> {
    checkOptions('the options of createMigration', options, CREATE_OPTIONS);
    const folder = this.#onlyFolder(options.module);
    return indexed(new NewMigration(folder, name, options).write(), folder, options);
  }

  async generate(name: string, options: GenerateMigrationOptions = {}): Promise<GeneratedMigration | undefined> {
    checkOptions('the options of generateMigration', options, [
      ...CREATE_OPTIONS,
      'allowDestructive',
      'drop',
      'onNote',
    ]);
    const folder = this.#onlyFolder(options.module);
    const migration = new NewMigration(folder, name, options);
    const behind = (await this.show(true)).find(
      ({ applied, state }) => state === 'reverting' || (!applied && state !== 'missing'),
    );
    if (behind) {
      throw new MigrationError(
        `${behind.path ?? behind.name} is not applied, so a new migration would repeat its changes. Apply it with migration:run, or remove it.`,
        { migration: behind.name },
      );
    }
    const steps = await this.schema.plan({ drop: options.drop });
    for (const note of steps.notes) options.onNote?.(note);
    return steps.up.length === 0 ? undefined : indexed(migration.write(steps), folder, options);
  }

  index(options: IndexMigrationsOptions = {}): MigrationIndex[] {
    checkOptions('the options of indexMigrations', options, CREATE_OPTIONS);
    // Reading the folders gives their warnings.
    this.#ledger(options.module);
    return this.#sourcesOf(options.module).map((source) => writeIndex(folderOf(source), options));
  }

  get #allowsMissing(): boolean {
    return this.options.migrationsAllowMissing ?? false;
  }

  get #connection(): Connection {
    return this.environment.connections.default;
  }

  async #carryOut(action: string, options: RunMigrationsOptions, makePlan: Planner): Promise<string[]> {
    if (!options.dryRun) this.#connection.assertWritable(action);
    // A migration is for every tenant's rows, whoever started it.
    return withoutScope(() => this.#underLock(options, makePlan));
  }

  async #underLock(options: RunMigrationsOptions, makePlan: Planner): Promise<string[]> {
    const ledger = this.#ledger(options.module);
    const { history } = ledger;
    const replan = async (isExact: boolean): Promise<Plan> => {
      await history.read(isExact);
      const plan = await makePlan(ledger);
      this.#checkSteps(plan);
      return plan;
    };
    const hasWork = ({ work, accepted, adopted = [] }: Plan): boolean =>
      work.length + accepted.length + adopted.length > 0;
    // Most starts have nothing to do, and then need neither the lock nor the right to write.
    const first = await replan(false);
    if (!hasWork(first)) return [];
    if (options.dryRun) return this.#execute(first, history, options);

    const lock = new MigrationLock(
      this.#connection,
      history.lockName,
      this.options.migrationsTableEngine,
      this.#lockOptions,
    );
    const onWait = (holder: string): void => {
      this.#connection.logger.info({ holder }, 'waiting for the migration lock');
      options.onProgress?.({ type: 'waiting', holder });
    };
    const isNeeded = async (): Promise<boolean> => hasWork(await replan(false));
    if (!(await lock.acquire({ signal: options.signal, onWait, isNeeded }))) return [];
    try {
      await history.ensure();
      return await this.#execute(await replan(true), history, options, lock);
    } finally {
      await lock.release();
    }
  }

  async #execute(plan: Plan, history: History, options: RunMigrationsOptions, lock?: MigrationLock): Promise<string[]> {
    const { environment, schema, db } = this;
    const signal = AbortSignal.any([options.signal, lock?.signal].filter((given) => given !== undefined));
    const confirmLock = async (): Promise<void> => lock?.confirm();
    const { accepted, adopted = [] } = plan;
    if (!options.dryRun) await history.record([...accepted, ...adopted]);
    for (const [migration, adoptedFrom] of new Map(
      adopted.map((one) => [qualifiedName(one.module, one.stem), one.tool]),
    )) {
      if (!options.dryRun) this.#connection.logger.info({ migration, adoptedFrom }, 'migration adopted');
      options.onProgress?.({ type: 'done', migration, durationMs: 0, adoptedFrom });
    }
    for (const work of plan.work) {
      await new Execution(work, { environment, schema, db, history, options, signal, confirmLock }).run();
    }
    return plan.work.map(({ record }) => record.name);
  }

  /** Finds an unknown alias or a faulty entity before the first step runs. */
  #checkSteps({ work }: Plan): void {
    for (const { record, steps } of work) {
      for (const step of steps) {
        try {
          for (const alias of step.options.aliases ?? []) this.environment.connections.get(alias);
          if (step.kind === 'createTable') this.schema.createSteps(step.entity, this.#connection);
        } catch (cause) {
          throw new MigrationError(`${step.place}: ${messageOf(cause)}`, { cause, migration: record.name });
        }
      }
    }
  }

  #ledger(module: string | undefined, mayLackFolders = false): Ledger {
    this.#sourcesOf(module);
    const { connections, catalog } = this.environment;
    const history = new History(this.#connection, this.#tableName, this.options.migrationsTableEngine);
    const isRecorded = (alias: string): boolean => history.records.some((record) => record.on(alias).applied);
    // A readonly DataSource passes that on to every alias, so there only the history tells which take migrations.
    const takesMigrations = ({ alias, readonly, migrate }: Connection): boolean =>
      migrate && (!readonly || (this.#connection.readonly && (alias === 'default' || isRecorded(alias))));
    const aliases = (): string[] => connections.all.filter(takesMigrations).map(({ alias }) => alias);
    const warn = (message: string): void => this.#warn(message);
    return new Ledger({ sources: this.#sources, history, catalog, aliases, mayLackFolders, warn });
  }

  /** Once each. A migration that is left out matters too much to go unsaid where there is no logger. */
  #warn(message: string): void {
    if (this.#warnings.has(message)) return;
    this.#warnings.add(message);
    const { logger } = this.#connection;
    if (logger.isLevelEnabled?.('warn') === false) process.emitWarning(message, 'MigrationWarning');
    else logger.warn({}, message);
  }

  #sourcesOf(module: string | undefined): readonly MigrationSource[] {
    if (this.#sources.length === 0) {
      throw new MigrationError(
        "The DataSource has no migrations folder. Add migrations: './migrations' to its options.",
      );
    }
    const sources = this.#sources.filter((source) => module === undefined || source.module === module);
    if (sources.length > 0) return sources;
    throw new MigrationError(`There is no module ${show(module)}. Use one of ${this.#moduleNames}.`);
  }

  #onlyFolder(module: string | undefined): MigrationFolder {
    const [source, another] = this.#sourcesOf(module);
    if (another === undefined) return folderOf(source);
    throw new MigrationError(`Say which module gets the migration, with --module (module): ${this.#moduleNames}.`);
  }

  get #moduleNames(): string {
    return this.#sources.map(({ module }) => module).join(', ');
  }
}

import type { Connection } from '../../connection/connection';
import { checkDuration } from '../../connection/options/limits';
import { DefinitionError, MigrationError } from '../../errors/errors';
import { messageOf, show } from '../../errors/refusal';
import type { QueryEnvironment } from '../../query/run/runner';
import type { Schema } from '../../schema/schema';
import { checkOptions } from '../../sql/statements/ordering';
import { Execution } from './execution';
import { resolveFolders, type MigrationFolder } from '../files/folders';
import { History } from '../history/history';
import { Ledger } from '../history/ledger';
import { MigrationLock } from '../history/lock';
import { NewMigration } from '../files/new-migration';
import type { MigrationDataSource } from '../operations';
import type { CreateMigrationOptions, GeneratedMigration, GenerateMigrationOptions } from '../options';
import type { MigrationLockOptions, MigrationOptions, MigrationStatus } from '../options';
import type { RevertMigrationOptions, RunMigrationsOptions } from '../options';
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

/** A DataSource's migrations. */
export class MigrationRunner {
  readonly #folders: readonly MigrationFolder[];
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
    this.#folders = resolveFolders(migrations);
    this.#tableName = name;
    this.#lockOptions = lockOptions(migrationsLock);
  }

  async run(options: RunMigrationsOptions = {}): Promise<string[]> {
    checkOptions('the options of runMigrations', options, [...REVERT_OPTIONS, 'to', 'outOfOrder']);
    const allowsMissing = this.options.migrationsAllowMissing ?? false;
    return this.#carryOut('run migrations', options, (ledger) => planRun(ledger, options, allowsMissing));
  }

  async revert(options: RevertMigrationOptions = {}): Promise<string | undefined> {
    checkOptions('the options of revertMigration', options, REVERT_OPTIONS);
    const [name] = await this.#carryOut('revert a migration', options, (ledger) => planRevert(ledger, options));
    return name;
  }

  async show(mayLackFolders = false): Promise<MigrationStatus[]> {
    const ledger = this.#ledger(undefined, mayLackFolders);
    await ledger.history.read(false);
    return Promise.all(ledger.entries().map((entry) => ledger.status(entry)));
  }

  async create(name: string, options: CreateMigrationOptions = {}): Promise<GeneratedMigration> {
    checkOptions('the options of createMigration', options, CREATE_OPTIONS);
    return new NewMigration(this.#onlyFolder(options.module), name, options).write();
  }

  async generate(name: string, options: GenerateMigrationOptions = {}): Promise<GeneratedMigration | undefined> {
    checkOptions('the options of generateMigration', options, [...CREATE_OPTIONS, 'allowDestructive']);
    const migration = new NewMigration(this.#onlyFolder(options.module), name, options);
    const behind = (await this.show(true)).find(
      ({ applied, state }) => state === 'reverting' || (!applied && state !== 'missing'),
    );
    if (behind) {
      throw new MigrationError(
        `${behind.path} is not applied, so a new migration would repeat its changes. Apply it with migration:run, or remove it.`,
        { migration: behind.name },
      );
    }
    const steps = await this.schema.plan();
    return steps.up.length === 0 ? undefined : migration.write(steps);
  }

  get #connection(): Connection {
    return this.environment.connections.default;
  }

  async #carryOut(
    action: string,
    options: RevertMigrationOptions,
    makePlan: (ledger: Ledger) => Promise<Plan>,
  ): Promise<string[]> {
    if (!options.dryRun) this.#connection.assertWritable(action);
    const ledger = this.#ledger(options.module);
    const { history } = ledger;
    const replan = async (isExact: boolean): Promise<Plan> => {
      await history.read(isExact);
      const plan = await makePlan(ledger);
      this.#checkSteps(plan);
      return plan;
    };
    const hasWork = ({ work, accepted }: Plan): boolean => work.length + accepted.length > 0;
    // Most starts have nothing to do, and then need neither the lock nor the right to write.
    const first = await replan(false);
    if (!hasWork(first)) return [];
    if (options.dryRun) return this.#execute(first, history, options);

    const lock = new MigrationLock(
      this.#connection,
      `${this.#tableName}_lock`,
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

  async #execute(
    plan: Plan,
    history: History,
    options: RevertMigrationOptions,
    lock?: MigrationLock,
  ): Promise<string[]> {
    const { environment, schema, db } = this;
    const signal = AbortSignal.any([options.signal, lock?.signal].filter((given) => given !== undefined));
    const confirmLock = async (): Promise<void> => lock?.confirm();
    if (!options.dryRun) await history.record(plan.accepted);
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
    this.#foldersOf(module);
    const { connections, catalog } = this.environment;
    const history = new History(this.#connection, this.#tableName, this.options.migrationsTableEngine);
    const isRecorded = (alias: string): boolean => history.records.some((record) => record.on(alias).applied);
    // A readonly DataSource passes that on to every alias, so there only the history tells which take migrations.
    const takesMigrations = ({ alias, readonly, migrate }: Connection): boolean =>
      migrate && (!readonly || (this.#connection.readonly && (alias === 'default' || isRecorded(alias))));
    const aliases = (): string[] => connections.all.filter(takesMigrations).map(({ alias }) => alias);
    return new Ledger(this.#folders, history, catalog, aliases, mayLackFolders);
  }

  #foldersOf(module: string | undefined): readonly MigrationFolder[] {
    if (this.#folders.length === 0) {
      throw new MigrationError(
        "The DataSource has no migrations folder. Add migrations: './migrations' to its options.",
      );
    }
    const folders = this.#folders.filter((folder) => module === undefined || folder.module === module);
    if (folders.length > 0) return folders;
    throw new MigrationError(`There is no module ${show(module)}. Use one of ${this.#moduleNames}.`);
  }

  #onlyFolder(module: string | undefined): MigrationFolder {
    const [folder, another] = this.#foldersOf(module);
    if (another === undefined) return folder;
    throw new MigrationError(`Say which module gets the migration, with --module (module): ${this.#moduleNames}.`);
  }

  get #moduleNames(): string {
    return this.#folders.map(({ module }) => module).join(', ');
  }
}

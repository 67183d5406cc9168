import type { Connection } from '../../connection/connection';
import { ConnectionError, MigrationError } from '../../errors/errors';
import { messageOf } from '../../errors/refusal';
import { tableOf } from '../../metadata/catalog';
import type { QueryEnvironment } from '../../query/builder/query-state';
import { guardingAlter } from '../../schema/apply/alter-guard';
import type { Schema } from '../../schema/schema';
import { settingsFor, statementFor } from '../../schema/apply/statement';
import type { SchemaStep } from '../../schema/step';
import { withoutNativeStack } from '../../schema/apply/stuck-mutations';
import { compileNode } from '../../sql/compiler/compiler';
import { rawStatement } from '../../sql/statements/statement';
import { Destinations } from './destinations';
import type { History, HistoryEvent } from '../history/history';
import { awaitingMutations, waitsForMutations } from './mutations';
import type { MigrationDataSource } from '../operations';
import type { RunMigrationsOptions } from '../options';
import type { Work } from './plan';
import { fullFingerprintOf, type SqlStep, type Step, type TableStep } from '../steps';

const SHOWN_SQL_LENGTH = 2000;
/** A server is silent while it mutates. A limit this long also lifts the default limit on silence. */
const STEP_TIMEOUT_MS = 7 * 24 * 3_600_000;

/** What the migrations of one run share. */
export interface RunScope {
  readonly environment: QueryEnvironment;
  readonly schema: Schema;
  readonly db: MigrationDataSource;
  readonly history: History;
  readonly options: RunMigrationsOptions;
  /** Aborts with the caller's signal, and when the lock is lost. */
  readonly signal: AbortSignal;
  /** Throws unless this process may still migrate. */
  confirmLock(): Promise<void>;
}

/** Applies or reverts one migration, from the first step that the history lacks. */
export class Execution {
  readonly #destinations: Destinations;
  /** The statement that is running, for the error. */
  #statement = '';

  constructor(
    private readonly work: Work,
    private readonly scope: RunScope,
  ) {
    this.#destinations = new Destinations(scope.environment.connections, scope.db.entityMetadatas, work.record.module);
  }

  async run(): Promise<void> {
    const { record, direction, steps, aliases, baselineAliases = [], fingerprint } = this.work;
    const { options, environment } = this.scope;
    const started = performance.now();
    if (!options.fake) for (const [index, step] of steps.entries()) await this.#runEverywhere(step, index + 1);
    const event =
      direction === 'down' ? 'reverted' : options.baseline ? 'baseline' : options.fake ? 'faked' : 'applied';
    await this.scope.confirmLock();
    await this.#record([...aliases, ...baselineAliases].map((alias) => ({ alias, event, step: 0, fingerprint })));
    const durationMs = Math.round(performance.now() - started);
    if (!options.dryRun)
      environment.connections.logger.info({ migration: record.name, durationMs }, `migration ${event}`);
    const isBaseline = event === 'baseline' || aliases.length === 0;
    options.onProgress?.({ type: 'done', migration: record.name, durationMs, ...(isBaseline && { baseline: true }) });
  }

  async #runEverywhere(step: Step, number: number): Promise<void> {
    const { direction, aliases } = this.work;
    let alias = aliases[0];
    this.#statement = step.label;
    try {
      for (const destination of await this.#destinations.of(step, (target) => this.#compile(step as SqlStep, target))) {
        if (destination.some((connection) => this.#isDone(connection.alias, number))) continue;
        const connection = destination.find((candidate) => aliases.includes(candidate.alias));
        if (connection === undefined) continue;
        alias = connection.alias;
        this.scope.signal.throwIfAborted();
        await this.scope.confirmLock();
        await this.#runOn(connection, step, number);
        await this.#record([{ alias, event: direction, step: number, fingerprint: fullFingerprintOf(step) }]).catch(
          (cause: unknown) => {
            throw new UnrecordedStep(messageOf(cause), { cause });
          },
        );
      }
    } catch (cause) {
      // The step's own failure matters more than one to note it.
      await this.#record([{ alias, event: 'failed', step: number, fingerprint: '' }]).catch(() => undefined);
      throw this.#failure(cause, step, number, alias);
    }
  }

  #isDone(alias: string, number: number): boolean {
    const { applied, steps } = this.work.record.on(alias);
    const { direction } = this.work;
    return steps.get(number)?.event === direction || (direction === 'up' && applied !== undefined);
  }

  async #runOn(connection: Connection, step: Step, number: number): Promise<void> {
    const { options, signal, db, environment } = this.scope;
    const { alias, database } = connection;
    const { record, steps } = this.work;
    const announce = (sql?: string): void =>
      options.onProgress?.({ type: 'step', migration: record.name, step: number, steps: steps.length, alias, sql });
    if (step.kind === 'run') {
      announce();
      if (options.dryRun) return;
      const reachable = environment.connections.all.filter(
        ({ isReady, readonly, migrate }) => isReady && !readonly && migrate,
      );
      return awaitingMutations(reachable, signal, () => step.callback(db, { alias, signal }));
    }
    // What an alias's server can do decides the SQL.
    await connection.ready(connection.config.retry.attempts);
    const cluster = step.options.onCluster === false ? undefined : connection.cluster;
    const statements = step.kind === 'sql' ? [this.#compile(step, connection)] : await this.#tableSql(step, connection);
    // Every generated step names its table. A profile's `limit` must not cut its copy of a table short.
    const isRaw = step.kind === 'sql' && step.options.table === undefined;
    for (const frozen of statements) {
      const sql = statementFor(frozen, { database, cluster });
      if (step.kind !== 'sql') this.#statement = `${step.label}: ${rawStatement(sql).redacted}`;
      announce(sql);
      if (options.dryRun) continue;
      const settings = { ...settingsFor(sql, connection), ...step.options.settings };
      const send = (): Promise<void> =>
        connection.command(sql, { settings, signal, isRaw, timeoutMs: STEP_TIMEOUT_MS });
      const mustPoll = /^\s*ALTER\b/i.test(sql) && !waitsForMutations(connection);
      await guardingAlter(sql, connection, () => awaitingMutations(mustPoll ? [connection] : [], signal, send));
    }
  }

  #compile({ node, entity, options }: SqlStep, { database, features }: Connection): string {
    const table = entity ? tableOf(entity) : options.table === undefined ? undefined : { name: options.table };
    return compileNode(node, { database, features, table, tableOf: this.scope.environment.catalog.tableOf });
  }

  async #tableSql(step: TableStep, connection: Connection): Promise<string[]> {
    const { schema } = this.scope;
    const toSql = (changes: readonly SchemaStep[]): string[] => changes.map(({ sql }) => sql);
    if (step.kind === 'createTable') return toSql(schema.createSteps(step.entity, connection));
    if (step.kind === 'dropTable') return toSql(schema.dropSteps(step.entity, connection));
    // The diff is taken on each alias in turn, so a replica that has the change already needs nothing.
    const changes = await schema.alterSteps(step.entity, connection);
    const loss = changes.find(({ destructive }) => destructive);
    if (loss && step.options.allowDestructive === false) {
      throw new MigrationError(`allowDestructive is false, and this can lose data: ${loss.description}.`);
    }
    return toSql(changes);
  }

  async #record(events: readonly Omit<HistoryEvent, 'module' | 'stem' | 'checksum'>[]): Promise<void> {
    if (this.scope.options.dryRun) return;
    const { record, checksum } = this.work;
    await this.scope.history.record(
      events.map((event) => ({ ...event, module: record.module, stem: record.stem, checksum })),
    );
  }

  #failure(error: unknown, { place }: Step, step: number, alias: string): MigrationError {
    const { record, direction, steps } = this.work;
    const { environment, signal } = this.scope;
    const cause: unknown = error instanceof UnrecordedStep ? error.cause : signal.aborted ? signal.reason : error;
    const reason = withoutNativeStack(messageOf(cause));
    const where = `step ${step} of ${steps.length}${environment.connections.all.length > 1 ? ` on ${alias}` : ''}`;
    const subject = direction === 'up' ? `Migration ${record.name}` : `The revert of ${record.name}`;
    const again = `${direction === 'up' ? 'run' : 'revert'} again: it resumes at this step.`;
    let [outcome, advice] = ['failed at', `Correct the step or its cause and ${again}`];
    if (error instanceof UnrecordedStep) {
      outcome = 'could not record';
      advice = `The step has run. Undo it or make it safe to repeat, and ${again}`;
    } else if (signal.aborted) {
      [outcome, advice] = ['was stopped at', `See whether the step took effect, and ${again}`];
    } else if (cause instanceof ConnectionError) {
      advice = `The server may have run the step. See whether it did, and ${again}`;
    } else if (/\bmutation\b/i.test(reason) && !/KILL MUTATION|would stick/.test(reason)) {
      advice = `A failed mutation blocks later ones until KILL MUTATION ends it. ${advice}`;
    }
    const cut = this.#statement.length > SHOWN_SQL_LENGTH ? '…' : '';
    const statement = `${this.#statement.slice(0, SHOWN_SQL_LENGTH)}${cut}`.replace(/^/gm, '  ');
    const message = `${subject} ${outcome} ${where} (${place}):\n${statement}\n${reason}\n${advice}`;
    return new MigrationError(message, { cause, migration: record.name, step });
  }
}

/** A step ran, and the history could not be told. */
class UnrecordedStep extends Error {}

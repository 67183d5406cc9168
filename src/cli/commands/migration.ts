import { relative } from 'node:path';
import { Option, type Command } from 'commander';
import { ColonnadeError, DataSource } from '../../index';
import type { GeneratedMigration, GenerateMigrationOptions, MigrationEvent, MigrationStatus } from '../../index';
import type { IndexMigrationsOptions, RevertMigrationOptions, RunMigrationsOptions } from '../../index';
import { repeated } from '../arguments';
import type { CliContext } from '../context';
import { canLoseData } from '../data-loss';
import { counted, type Output } from '../output';
import type { Colour } from '../table';

type StepEvent = Extract<MigrationEvent, { type: 'step' }>;

const COLOURS: Readonly<Record<MigrationStatus['state'], Colour>> = {
  applied: 'green',
  pending: 'yellow',
  partial: 'red',
  reverting: 'red',
  edited: 'red',
  missing: 'red',
};

/** What a run has reported, for `--json`. */
interface Report {
  readonly steps: object[];
  readonly adopted: string[];
}

/** Shows a run as it goes. */
function follow(output: Output, options: RevertMigrationOptions, verb: string, { steps, adopted }: Report) {
  const title = ({ migration, step, steps: count, alias }: StepEvent): string =>
    `${migration}, step ${step} of ${count}${alias === 'default' ? '' : ` on ${alias}`}`;
  return (event: MigrationEvent): void => {
    if (event.type === 'waiting') return output.note(`Waiting for ${event.holder}, which is migrating.`);
    if (event.type === 'step') {
      const { migration, step, alias, sql } = event;
      if (!options.dryRun) return output.progress(`${title(event)}: ${sql ?? 'op.run'}`);
      steps.push({ migration, step, alias, sql });
      return output.statement([title(event) + (sql === undefined ? ', runs code' : '')], sql);
    }
    if (event.adoptedFrom !== undefined) adopted.push(event.migration);
    if (options.dryRun) return;
    const [done, detail] =
      event.adoptedFrom !== undefined
        ? ['Adopted', `from ${event.adoptedFrom}`]
        : event.baseline
          ? [verb === 'Applied' ? 'Recorded' : verb, 'a baseline, so no step ran']
          : [verb, options.fake ? 'in the history only' : `${event.durationMs} ms`];
    output.line(`${output.paint('green', done)} ${event.migration} ${output.paint('dim', `(${detail})`)}`);
  };
}

/** Asks before a revert that can lose data, and gives the name of the migration that may be reverted. */
async function agreeOnRevert(db: DataSource, options: RevertMigrationOptions, context: CliContext) {
  const risks: string[] = [];
  const onProgress = (event: MigrationEvent): void => {
    if (event.type !== 'step' || (event.sql !== undefined && !canLoseData(event.sql))) return;
    risks.push((event.sql ?? `op.run(…), at step ${event.step}`).replace(/^/gm, '  '));
  };
  const name = await db.revertMigration({ ...options, dryRun: true, signal: context.signal, onProgress });
  if (risks.length === 0) return name;
  context.output.note(`The revert of ${name} can lose data:\n${risks.join('\n')}`);
  if (await context.confirm('Revert it?')) return name;
  throw new ColonnadeError('Nothing was reverted.');
}

function showWritten(output: Output, migration: GeneratedMigration | undefined, dryRun = false): void {
  output.result({ name: migration?.name ?? null, files: migration?.files ?? [], dryRun }, () => {
    if (migration === undefined) output.line('The database matches the entities, so no migration was written.');
    for (const { path, source } of migration?.files ?? []) {
      if (dryRun) output.note(`Would write ${relative('.', path)}:`);
      output.line(dryRun ? source : `${output.paint('green', 'Wrote')} ${relative('.', path)}`);
    }
  });
}

function showStatuses(output: Output, statuses: readonly MigrationStatus[]): void {
  if (statuses.length === 0) return output.line('There are no migrations. Write one with migration:generate.');
  const rows = statuses.map(({ name, state, appliedAt, baseline, failedStep, pendingAliases }) => {
    const notes = [
      failedStep && `failed at step ${failedStep}`,
      appliedAt && pendingAliases.length > 0 && `not on ${pendingAliases.join(', ')}`,
      baseline && 'a baseline',
      state === 'edited' && 'its file changed after it was applied',
      state === 'missing' && 'its file is gone',
    ];
    const time = appliedAt?.toISOString().slice(0, 19).replace('T', ' ');
    return [name, { text: state, colour: COLOURS[state] }, time, notes.filter(Boolean).join('; ')];
  });
  const hasNotes = rows.some((row) => row[3] !== '');
  const trim = <Item>(row: Item[]): Item[] => (hasNotes ? row : row.slice(0, -1));
  output.table(trim(['Migration', 'State', 'Applied (UTC)', 'Note']), rows.map(trim));
}

export function addMigrationCommands(program: Command, context: CliContext): void {
  const { output, signal } = context;
  const writing = (name: string): Command =>
    program
      .command(name)
      .argument('<name>', 'what it does, as in add_visits')
      .option('--module <name>', 'the module that gets it, where there are several')
      .addOption(
        new Option('--language <language>', "the file's language (default: that of the last, else ts)").choices([
          'ts',
          'js',
          'sql',
        ]),
      )
      .option('--dry-run', 'print it and write nothing');
  const running = (name: string): Command =>
    program
      .command(name)
      .option('--dry-run', 'print the statements and run none')
      .option('--fake', 'change the history and run no step')
      .option('--module <name>', "consider this module's migrations only")
      .option('--accept-edits', 'accept changes to files that have run');

  program.commandsGroup('Migrations:');
  writing('migration:generate')
    .description('write a migration from what differs between the entities and the database')
    .option('--allow-destructive', 'write steps that can lose data')
    .option('--drop <name>', 'drop a table, view or dictionary that no entity declares; may be repeated', repeated)
    .action(async (name: string, options: GenerateMigrationOptions) => {
      const db = await context.dataSource();
      output.progress('Comparing the entities with the database');
      const notes: string[] = [];
      const generating = db.generateMigration(name, { ...options, onNote: (note) => notes.push(note) });
      try {
        showWritten(output, await context.unlessStopped(generating), options.dryRun);
      } finally {
        for (const note of notes) output.note(note);
      }
    });

  writing('migration:create')
    .description('write an empty migration')
    .action(async (name: string, options: GenerateMigrationOptions) => {
      const db = await context.exported(DataSource, 'a DataSource');
      showWritten(output, await db.createMigration(name, options), options.dryRun);
    });

  running('migration:run')
    .description('apply the pending migrations')
    .option('--to <migration>', 'stop after the one with this name or number')
    .option('--out-of-order', 'apply a migration that is older than the last applied')
    .option('--baseline', 'record the migrations without running them, for a database that has their tables')
    .option('--adopt [table]', "take over another tool's history, then apply the rest")
    .option('--no-adopt', "ignore another tool's history")
    .action(async (options: RunMigrationsOptions) => {
      const { dryRun = false, fake = false, baseline, adopt } = options;
      const report: Report = { steps: [], adopted: [] };
      const db = await context.dataSource({ changes: !dryRun });
      const onProgress = follow(output, options, 'Applied', report);
      const applied = await db.runMigrations({ ...options, signal, onProgress });
      const { steps, adopted } = report;
      output.result({ applied, dryRun, fake, baseline, ...(adopt && { adopted }), ...(dryRun && { steps }) }, () => {
        const would = (verb: string, names: readonly string[]): void =>
          output.line(`-- Would ${verb} ${counted(names.length, 'migration')}: ${names.join(', ')}`);
        if (dryRun && adopted.length > 0) would('adopt', adopted);
        if (applied.length === 0) output.line(`${dryRun ? '-- ' : ''}No migration is pending.`);
        else if (dryRun) would(baseline ? 'record' : 'apply', applied);
      });
    });

  running('migration:revert')
    .description('undo the last migration that was applied')
    .option('-y, --yes', 'do not ask on a terminal before steps that can lose data')
    .action(async ({ yes, ...options }: RevertMigrationOptions & { yes?: boolean }) => {
      const { dryRun = false, fake = false } = options;
      const report: Report = { steps: [], adopted: [] };
      const db = await context.dataSource({ changes: !dryRun });
      const asks = context.isInteractive && !yes && !dryRun && !fake;
      const agreed = asks ? await agreeOnRevert(db, options, context) : undefined;
      const show = follow(output, options, 'Reverted', report);
      const onProgress = (event: MigrationEvent): void => {
        // The lock was not held while the question was open.
        if (asks && event.type === 'step' && event.migration !== agreed) {
          throw new ColonnadeError('Another process has migrated meanwhile, so this step was not run.');
        }
        show(event);
      };
      const name = await db.revertMigration({ ...options, signal, onProgress });
      output.result({ reverted: name ?? null, dryRun, fake, ...(dryRun && { steps: report.steps }) }, () => {
        if (name === undefined) output.line(`${dryRun ? '-- ' : ''}No migration has been applied.`);
        else if (dryRun) output.line(`-- Would revert ${name}`);
      });
    });

  program
    .command('migration:index')
    .description('write an index.ts that lists the migrations as imports, for a bundle')
    .argument('[folder]', "the migrations folder (default: the DataSource's)")
    .option('--module <name>', "list this module's folder only")
    .addOption(new Option('--language <language>', "the index's language").choices(['ts', 'js']))
    .option('--check', 'write nothing, and exit with 1 if the index is out of date')
    .action(async (folder: string | undefined, { check, ...options }: IndexMigrationsOptions & { check?: boolean }) => {
      // A data source that imports the index cannot be loaded while that is missing or wrong.
      const db = folder ? new DataSource({ migrations: folder }) : await context.exported(DataSource, 'a DataSource');
      const indexes = await db.indexMigrations({ ...options, dryRun: check });
      output.result({ files: indexes.map(({ path, changed }) => ({ path, changed })) }, () => {
        const changedText = check ? output.paint('red', 'Out of date:') : output.paint('green', 'Wrote');
        for (const { path, changed } of indexes)
          output.line(`${changed ? changedText : 'Up to date:'} ${relative('.', path)}`);
      });
      if (check && indexes.some(({ changed }) => changed)) context.exitCode = 1;
    });

  program
    .command('migration:show')
    .description('list the migrations and their states')
    .option('--check', 'exit with 1 unless all are applied and unchanged')
    .action(async ({ check }: { check?: boolean }) => {
      const statuses = await (await context.dataSource()).showMigrations();
      output.result(statuses, () => showStatuses(output, statuses));
      if (check && statuses.some(({ state }) => state !== 'applied')) context.exitCode = 1;
    });
}

import { relative } from 'node:path';
import { Option, type Command } from 'commander';
import { DataSource } from '../index';
import type { GeneratedMigration, GenerateMigrationOptions, MigrationEvent, MigrationStatus } from '../index';
import type { RevertMigrationOptions, RunMigrationsOptions } from '../index';
import type { CliContext } from './context';
import { counted, type Output } from './output';
import type { Colour } from './table';

type StepEvent = Extract<MigrationEvent, { type: 'step' }>;

const COLOURS: Readonly<Record<MigrationStatus['state'], Colour>> = {
  applied: 'green',
  pending: 'yellow',
  partial: 'red',
  reverting: 'red',
  edited: 'red',
  missing: 'red',
};

/** Shows a run as it goes, and keeps its steps for `--json`. */
function follow(output: Output, options: RevertMigrationOptions, verb: string, steps: object[]) {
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
    if (options.dryRun) return;
    const detail = options.fake ? 'in the history only' : `${event.durationMs} ms`;
    output.line(`${output.paint('green', verb)} ${event.migration} ${output.paint('dim', `(${detail})`)}`);
  };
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
  const rows = statuses.map(({ name, state, appliedAt, failedStep, pendingAliases }) => {
    const notes = [
      failedStep && `failed at step ${failedStep}`,
      appliedAt && pendingAliases.length > 0 && `not on ${pendingAliases.join(', ')}`,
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
    .action(async (name: string, options: GenerateMigrationOptions) => {
      const db = await context.dataSource();
      output.progress('Comparing the entities with the database');
      showWritten(output, await context.unlessStopped(db.generateMigration(name, options)), options.dryRun);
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
    .action(async (options: RunMigrationsOptions) => {
      const { dryRun = false, fake = false } = options;
      const steps: object[] = [];
      const db = await context.dataSource();
      const applied = await db.runMigrations({
        ...options,
        signal,
        onProgress: follow(output, options, 'Applied', steps),
      });
      output.result({ applied, dryRun, fake, ...(dryRun && { steps }) }, () => {
        if (applied.length === 0) output.line(`${dryRun ? '-- ' : ''}No migration is pending.`);
        else if (dryRun) output.line(`-- Would apply ${counted(applied.length, 'migration')}: ${applied.join(', ')}`);
      });
    });

  running('migration:revert')
    .description('undo the last migration that was applied')
    .action(async (options: RevertMigrationOptions) => {
      const { dryRun = false, fake = false } = options;
      const steps: object[] = [];
      const db = await context.dataSource();
      const name = await db.revertMigration({
        ...options,
        signal,
        onProgress: follow(output, options, 'Reverted', steps),
      });
      output.result({ reverted: name ?? null, dryRun, fake, ...(dryRun && { steps }) }, () => {
        if (name === undefined) output.line(`${dryRun ? '-- ' : ''}No migration has been applied.`);
        else if (dryRun) output.line(`-- Would revert ${name}`);
      });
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

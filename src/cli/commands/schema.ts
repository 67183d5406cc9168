import type { Command } from 'commander';
import type { DataSource, SchemaChange } from '../../index';
import type { CliContext, OpenOptions } from '../context';
import { UsageError } from '../errors';
import { counted, type Output } from '../output';
import { printable } from '../table';

function showChanges(output: Output, changes: readonly SchemaChange[]): void {
  if (changes.length === 0) output.line('-- The database matches the entities.');
  for (const { sql, destructive, description, explanation, aliases } of changes) {
    const place = aliases.join() === 'default' ? '' : ` (on ${aliases.join(', ')})`;
    const title = `${destructive ? 'Destructive: ' : ''}${description}${place}`;
    output.statement(explanation ? [title, explanation] : [title], sql, destructive ? 'red' : 'dim');
  }
}

/** Without entities every database would match, and a check in CI would always pass. */
async function withEntities(context: CliContext, options?: OpenOptions): Promise<DataSource> {
  const db = await context.dataSource(options);
  if (db.entities.length === 0)
    throw new UsageError('The DataSource has no entities. List them in its entities option.');
  context.output.progress('Comparing the entities with the database');
  return db;
}

export function addSchemaCommands(program: Command, context: CliContext): void {
  const { output } = context;
  program.commandsGroup('Schema:');
  program
    .command('schema:log')
    .description('print the statements that would make the database match the entities')
    .option('--check', 'exit with 1 if there are any')
    .action(async ({ check }: { check?: boolean }) => {
      const db = await withEntities(context);
      const changes = await context.unlessStopped(db.diffSchema());
      output.result(changes, () => showChanges(output, changes));
      for (const note of await context.unlessStopped(db.getSchemaNotes())) output.note(note);
      if (!check || changes.length === 0) return;
      output.note(`The database differs from the entities by ${counted(changes.length, 'statement')}.`);
      context.exitCode = 1;
    });

  program
    .command('schema:sync')
    .description('create and add what the database lacks, and never drop or narrow')
    .action(async () => {
      const db = await withEntities(context, { changes: true });
      const wanted = await context.unlessStopped(db.diffSchema());
      output.progress('Synchronizing');
      if (wanted.length > 0) await db.synchronize();
      const skipped = wanted.length > 0 ? await db.diffSchema() : [];
      const applied = wanted.filter(
        ({ table, description, destructive }) =>
          !destructive && !skipped.some((left) => left.table === table && left.description === description),
      );
      output.result({ applied, skipped }, () => {
        if (wanted.length === 0) output.line('The database matches the entities.');
        for (const { description } of applied)
          output.line(`${output.paint('green', 'Done')}     ${printable(description)}`);
        for (const { description } of skipped)
          output.line(`${output.paint('yellow', 'Skipped')}  ${printable(description)}`);
      });
      if (skipped.length > 0)
        output.note('The skipped steps can lose data. Write them with migration:generate --allow-destructive.');
    });
}

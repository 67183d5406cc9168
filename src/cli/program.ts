import { createRequire } from 'node:module';
import { constants } from 'node:os';
import { inspect } from 'node:util';
import { Command, CommanderError } from 'commander';
import { repeated } from './arguments';
import { CliContext, type GlobalOptions } from './context';
import { addDevCommand } from './commands/dev';
import { addEntityCommands } from './commands/entity';
import { loadEnvFiles } from './env-file';
import { messageOf, UsageError } from './errors';
import { addImportCommand } from './commands/import';
import { addInitCommand } from './init/command';
import { addMigrationCommands } from './commands/migration';
import { addQueryCommand } from './commands/query';
import { addSchemaCommands } from './commands/schema';
import { addSyncCommands } from './commands/sync';

const EXIT_FAILURE = 1;
const EXIT_USAGE = 2;
const EXIT_SIGNAL = 128;

const EPILOGUE = `
Examples:
  colonnade init
  colonnade -d src/data-source.ts migration:generate add_visits
  colonnade --env-file .env migration:run --dry-run
  colonnade entity:generate --url https://user@host:8443 --database analytics --out src/entities

Exit codes: 0 done, 1 failed or a --check found something, 2 wrong usage, 130 and 143 stopped by a signal.`;

function createProgram(): [Command, CliContext] {
  const { version } = createRequire(__filename)('../../package.json') as { version: string };
  const program = new Command('colonnade')
    .description('Migrates, compares and queries the ClickHouse database of a Colonnade DataSource.')
    .option(
      '-d, --data-source <file>',
      'the file that exports the DataSource (default: data-source.ts, here or in src)',
    )
    .option('--env-file <file>', 'read environment variables from this file; may be repeated', repeated)
    .option('--tsconfig <file>', 'the tsconfig.json to load it with (default: the nearest to it)')
    .option('--json', 'print the result as JSON')
    .option('--verbose', 'print the stack and the causes of an error')
    .version(version)
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ getOutHelpWidth: () => process.stdout.columns || 120 })
    .showHelpAfterError('Add --help to see the usage.')
    .addHelpText('after', EPILOGUE)
    .exitOverride();
  const context = new CliContext(() => program.opts<GlobalOptions>());
  program.commandsGroup('Setting up:');
  addInitCommand(program, context);
  addDevCommand(program, context);
  addMigrationCommands(program, context);
  addSchemaCommands(program, context);
  addEntityCommands(program, context);
  addQueryCommand(program, context);
  addImportCommand(program, context);
  addSyncCommands(program, context);
  return [program, context];
}

/** Errors of the user's own code come with their stack, which says where to look. */
function report(error: unknown, { output, options }: CliContext): void {
  const { name = 'Error', stack, migration, step, code } = (error ?? {}) as Partial<Record<string, string>>;
  const isExplained =
    /^(Usage|Colonnade|Validation|Definition|Query|Connection|Insert|Readonly|Migration|Abort|Timeout|Sync|Scope)Error$/;
  const message = messageOf(error);
  output.error(options.verbose ? inspect(error) : isExplained.test(name) ? message : (stack ?? message));
  output.result({ error: { name, message, migration, step, code } }, () => undefined);
}

/** Our own warnings are for the reader of the command's output, who needs no process id and no advice on tracing. */
function showWarnings({ output }: CliContext): void {
  const listeners = process.listeners('warning');
  process.removeAllListeners('warning').on('warning', (warning) => {
    if (/^(Migration|Colonnade|Schema|Sync)Warning$/.test(warning.name)) output.warning(warning.message);
    else for (const listener of listeners) listener(warning);
  });
}

/** Runs one command, and gives its exit code. */
export async function runProgram(args: readonly string[]): Promise<number> {
  const [program, context] = createProgram();
  let failureCode = EXIT_FAILURE;
  for (const signal of ['SIGINT', 'SIGTERM'] as const) {
    process.on(signal, () => {
      failureCode = EXIT_SIGNAL + constants.signals[signal];
      if (context.signal.aborted) process.exit(failureCode);
      context.output.note('Stopping. A second signal ends the process at once.');
      context.stop(signal);
    });
  }
  program.hook('preAction', () => {
    context.output.begin();
    loadEnvFiles(context.options.envFile ?? []);
  });
  showWarnings(context);
  try {
    await program.parseAsync(args, { from: 'user' });
    await context.close();
    return context.exitCode;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : EXIT_USAGE;
    report(error, context);
    await context.close().catch((another: unknown) => context.output.error(messageOf(another)));
    return error instanceof UsageError ? EXIT_USAGE : failureCode;
  }
}

import { InvalidArgumentError, Option, type Command } from 'commander';
import type { DataSource, ImportOptions, ImportResult, ValidationError } from '../../index';
import { assignments, wholeNumber } from '../arguments';
import type { CliContext } from '../context';
import { UsageError } from '../errors';
import { counted } from '../output';
import { formatOption } from './query-export';

const BAR_WIDTH = 24;
const REDRAW_MS = 100;
/** Later bad rows are only counted. */
const MOST_SHOWN = 20;

/** What the messages of the library call an option, and the flag that sets it. */
const FLAGS: Readonly<Record<string, string>> = {
  dateOrder: '--date-order',
  decimal: '--decimal',
  encoding: '--encoding',
  format: '--format',
  round: '--round',
  columns: "--column 'Header=property', or --column 'Header=' to leave one out",
};

type ImportCommandOptions = Pick<
  ImportOptions,
  | 'format'
  | 'dateOrder'
  | 'decimal'
  | 'encoding'
  | 'trim'
  | 'backslashEscapes'
  | 'escapeFormulas'
  | 'round'
  | 'batchSize'
  | 'deduplicationToken'
  | 'using'
> & {
  readonly column?: Record<string, string | null>;
  readonly scope?: Record<string, string>;
  readonly skipBadRows?: boolean;
};

/** A header may hold `=` or be empty, and a property does neither. */
function columnMapping(text: string, earlier: Record<string, string | null> = {}): Record<string, string | null> {
  const at = text.lastIndexOf('=');
  if (at < 0)
    throw new InvalidArgumentError(`Write it as 'Header=property', or as 'Header=' to leave that column out.`);
  return { ...earlier, [text.slice(0, at)]: text.slice(at + 1) || null };
}

function findEntity({ entityMetadatas: all }: DataSource, name: string): (typeof all)[number] {
  const matches = (test: (known: string) => boolean) =>
    all.filter((entity) => test(entity.name) || test(entity.tableName));
  const exact = matches((known) => known === name);
  const found = exact.length > 0 ? exact : matches((known) => known.toLowerCase() === name.toLowerCase());
  if (found.length === 1) return found[0];
  const names = (found.length > 0 ? found : all).map((entity) => entity.name).join(', ');
  if (found.length > 0) throw new UsageError(`${name} could be ${names}. Give the name that only one has.`);
  throw new UsageError(`The DataSource has no entity or table called ${name}. Its entities are: ${names || 'none'}.`);
}

function progressLine(label: string, rows: number, fraction?: number): string {
  const count = `${rows.toLocaleString('en-US')} rows`;
  if (fraction === undefined) return `${label} ${count}`;
  const bar = '█'.repeat(Math.round(fraction * BAR_WIDTH)).padEnd(BAR_WIDTH, '░');
  return `${label} ${bar} ${Math.floor(fraction * 100)}% ${count}`;
}

/** Says the fix in the words of the command line, and what was stored. */
function explain(error: unknown): unknown {
  if (!(error instanceof Error) || error.name !== 'ValidationError') return error;
  const { rowsWritten = 0 } = error as ValidationError;
  const option = Object.keys(FLAGS).find((name) => new RegExp(`the ${name} option|with ${name}:`).test(error.message));
  if (option) error.message += ` Here that is ${FLAGS[option]}.`;
  error.message += rowsWritten === 0 ? ' Nothing was stored.' : ` Stored before that: ${counted(rowsWritten, 'row')}.`;
  return error;
}

async function runImport(context: CliContext, name: string, file: string, given: ImportCommandOptions): Promise<void> {
  const { output, signal } = context;
  const { column: columns, scope, skipBadRows, ...options } = given;
  const db = await context.dataSource({ changes: true, alias: options.using });
  const entity = findEntity(db, name);
  const isPiped = file === '-';
  let [checked, skipped, drawnAt] = [0, 0, -Infinity];
  const draw = (label: string, rows: number, fraction?: number): void => {
    if (performance.now() - drawnAt < REDRAW_MS && fraction !== 1) return;
    drawnAt = performance.now();
    output.progress(progressLine(label, rows, fraction));
  };
  const work = (): Promise<ImportResult> =>
    db.getRepository<Record<string, unknown>>(entity.target as never).import(isPiped ? process.stdin : file, {
      ...options,
      columns,
      signal,
      onRead: ({ rows, fraction }) => draw(isPiped ? 'Importing' : 'Checking', (checked = rows), fraction),
      onProgress: isPiped ? undefined : ({ rows }) => draw('Storing', rows, rows / checked),
      onBadRow: skipBadRows
        ? ({ message }) => void (++skipped <= MOST_SHOWN && output.note(`Skipped ${message}`))
        : undefined,
    });
  const result = await (scope ? db.withScope(scope, work) : db.withoutScope(work)).catch((error: unknown) => {
    throw explain(error);
  });
  if (skipped > MOST_SHOWN) output.note(`Skipped ${skipped - MOST_SHOWN} more.`);
  output.result(result, () => {
    const rest = result.skipped === 0 ? '' : `, and skipped ${result.skipped}`;
    output.line(`Imported ${counted(result.rows, 'row')} into ${entity.tableName}${rest}.`);
  });
}

export function addImportCommand(program: Command, context: CliContext): void {
  program
    .command('import')
    .description("check a file against an entity, and store its rows in the entity's table")
    .argument('<entity>', "the entity's class or table")
    .argument('<file>', 'the file, gzipped or not, or - for the standard input')
    .addOption(formatOption('its format (default: from its name or content)'))
    .addOption(new Option('--date-order <order>', 'how to read 03/04/2024').choices(['DMY', 'MDY']))
    .addOption(new Option('--decimal <mark>', 'the decimal mark').choices(['.', ',']))
    .option('--encoding <name>', 'its encoding, if not UTF-8, UTF-16 or Windows-1252')
    .option(
      '--column <header=property>',
      'maps a header; without a property, leaves it out; may be repeated',
      columnMapping,
    )
    .option('--skip-bad-rows', 'report the rows that are refused, and go on')
    .option('--round', 'cut times and round floats that are finer than their column')
    .option('--no-trim', 'keep the spaces around text')
    .option('--backslash-escapes', 'read \\t, \\n and \\\\ in a TSV as escapes')
    .option('--no-backslash-escapes', 'read them as they stand')
    .option('--no-escape-formulas', "keep a ' before a formula")
    .option('--batch-size <rows>', 'the most rows in one request', wholeNumber)
    .option('--deduplication-token <token>', 'names the import, so that a table that deduplicates stores it once')
    .option('--scope <name=value>', 'the tenant that the rows belong to; may be repeated', assignments)
    .option('--using <alias>', 'the alias to write to')
    .action((name: string, file: string, options: ImportCommandOptions) => runImport(context, name, file, options));
}

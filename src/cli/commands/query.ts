import { text } from 'node:stream/consumers';
import { types } from 'node:util';
import type { Command } from 'commander';
import { assignments } from '../arguments';
import type { CliContext } from '../context';
import { counted, toJson } from '../output';
import { exportFormat, formatOption, writeExport, type ExportFlags } from './query-export';
import { printable, type Cell } from '../table';

interface QueryCommandOptions extends ExportFlags {
  readonly param?: Record<string, string>;
  readonly setting?: Record<string, string>;
  readonly using?: string;
}

/** The start of a statement that surely changes nothing. Before any other, the command names its database. */
const READ = /^[\s(]*(?:SELECT|SHOW|DESC|DESCRIBE|EXPLAIN|EXISTS|WITH(?![^]*\bINSERT\b))\b/i;

function toCell(value: unknown): Cell {
  if (value === null) return { text: 'NULL', colour: 'dim' };
  if (typeof value === 'string' || typeof value === 'number' || typeof value === 'bigint') return value;
  return types.isDate(value) ? value.toISOString() : toJson(value);
}

export function addQueryCommand(program: Command, context: CliContext): void {
  const { output, signal } = context;
  program.commandsGroup('Data:');
  program
    .command('query')
    .description('run one statement and print its rows, or write them as a file')
    .argument('<sql>', 'the statement, or - to read it from the standard input')
    .option('--param <name=value>', 'the value of a {name:Type} parameter; may be repeated', assignments)
    .option('--setting <name=value>', 'a ClickHouse setting; may be repeated', assignments)
    .option('--using <alias>', 'the alias to run it on')
    .addOption(formatOption('write the rows in this format (default with --out: from its name)'))
    .option('--out <file>', 'the file to write, which appears only when it is whole')
    .option('--no-escape-formulas', "in CSV and TSV, put no ' before text that a spreadsheet would run")
    .action(async (given: string, options: QueryCommandOptions) => {
      const { param: params, setting: settings, using, out, escapeFormulas } = options;
      const format = exportFormat(options, context);
      const sql = given === '-' ? await context.unlessStopped(text(process.stdin)) : given;
      const db = await context.dataSource({ changes: !READ.test(sql), alias: using });
      output.progress('Running');
      if (format)
        return writeExport(db.export(sql, { format, params, settings, using, signal, escapeFormulas }), out, context);
      const rows = await db.query(sql, { params, settings, using, signal });
      output.result(rows, () => {
        if (rows.length === 0) return output.note('Done, with no rows.');
        const names = Object.keys(rows[0]);
        const [first] = Object.values(rows[0]);
        // One text, such as the answer to SHOW CREATE, reads best with its own lines.
        if (rows.length * names.length === 1 && typeof first === 'string' && first.includes('\n')) {
          return output.line(printable(first, true));
        }
        output.table(
          names,
          rows.map((row) => names.map((name) => toCell(row[name]))),
        );
        if (process.stdout.isTTY) output.line(output.paint('dim', counted(rows.length, 'row')));
      });
    });
}

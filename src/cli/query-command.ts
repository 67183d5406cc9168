import { text } from 'node:stream/consumers';
import { types } from 'node:util';
import type { Command } from 'commander';
import { assignments } from './arguments';
import type { CliContext } from './context';
import { counted, toJson } from './output';
import { printable, type Cell } from './table';

interface QueryCommandOptions {
  readonly param?: Record<string, string>;
  readonly setting?: Record<string, string>;
  readonly using?: string;
}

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
    .description('run one statement and print its rows')
    .argument('<sql>', 'the statement, or - to read it from the standard input')
    .option('--param <name=value>', 'the value of a {name:Type} parameter; may be repeated', assignments)
    .option('--setting <name=value>', 'a ClickHouse setting; may be repeated', assignments)
    .option('--using <alias>', 'the alias to run it on')
    .action(async (given: string, { param: params, setting: settings, using }: QueryCommandOptions) => {
      const sql = given === '-' ? await context.unlessStopped(text(process.stdin)) : given;
      const db = await context.dataSource();
      output.progress('Running');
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

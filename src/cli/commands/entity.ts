import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Option, type Command } from 'commander';
import { ColonnadeError, ConnectionError, DataSource } from '../../index';
import { repeated } from '../arguments';
import type { CliContext } from '../context';
import { messageOf, UsageError } from '../errors';
import { counted } from '../output';

interface GenerateOptions {
  readonly out: string;
  readonly url?: string;
  readonly database?: string;
  readonly table?: string[];
  readonly using?: string;
  readonly importExtension?: string;
  readonly force?: boolean;
}

interface SourceFile {
  readonly path: string;
  readonly source: string;
}

async function connect({ url, database }: GenerateOptions, context: CliContext): Promise<DataSource> {
  if (url === undefined) {
    if (database !== undefined)
      throw new UsageError('--database needs --url. With -d, the DataSource names the database.');
    return context.dataSource();
  }
  const password = process.env.CLICKHOUSE_PASSWORD || undefined;
  const db = new DataSource({ url, database, password, createDatabase: false });
  return context.open(db).catch((cause: unknown) => {
    if (!(cause instanceof ConnectionError && cause.codeName === 'UNKNOWN_DATABASE')) throw cause;
    const message = `The database ${db.database} does not exist, or this user may not see it. Check --database and --url.`;
    throw new ColonnadeError(message, { cause });
  });
}

function write(files: readonly SourceFile[], { out, force }: GenerateOptions): void {
  const differs = ({ path, source }: SourceFile): boolean =>
    existsSync(path) && readFileSync(path, 'utf8').replaceAll('\r\n', '\n') !== source;
  try {
    const inTheWay = force ? [] : files.filter(differs).map(({ path }) => path);
    if (inTheWay.length > 0) {
      throw new Error(
        `It would replace ${inTheWay.join(', ')}. Pass --force to do that, or give --out another folder.`,
      );
    }
    for (const { path, source } of files) {
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, source);
    }
  } catch (cause) {
    throw new ColonnadeError(`Cannot write to ${out}. ${messageOf(cause)}`, { cause });
  }
}

export function addEntityCommands(program: Command, context: CliContext): void {
  const { output } = context;
  program
    .command('entity:generate')
    .description('write an entity file for each table, view and dictionary of a database')
    .requiredOption('--out <folder>', 'where the files go; its index.ts exports `entities`')
    .option('--url <url>', 'the server, in place of -d; CLICKHOUSE_PASSWORD may hold the password')
    .option('--database <name>', 'the database at that url')
    .option('--table <name>', 'only this table; may be repeated', repeated)
    .option('--using <alias>', "the DataSource's alias to read")
    .addOption(
      new Option('--import-extension <extension>', 'what relative imports end with (default: .js)').choices([
        '.js',
        '.ts',
        'none',
      ]),
    )
    .option('--force', 'replace files that differ')
    .action(async (options: GenerateOptions) => {
      const { out, table: tables, using } = options;
      const importExtension = options.importExtension?.replace('none', '');
      const db = await connect(options, context);
      output.progress('Reading the schema');
      const generated = await context.unlessStopped(db.generateEntities({ tables, using, importExtension }));
      const files = generated.files.map((file) => ({ ...file, path: join(out, file.path) }));
      write(files, options);
      const entities = files.filter(({ table }) => table !== undefined);
      const { skipped } = generated;
      output.result({ files: files.map(({ path, table }) => ({ path, table })), skipped }, () => {
        if (entities.length > 0)
          output.table(
            ['Table', 'File'],
            entities.map(({ table, path }) => [table, path]),
          );
        output.line(`${output.paint('green', 'Wrote')} ${counted(files.length, 'file')} to ${out}`);
      });
      for (const { table, reason } of skipped) output.note(`Skipped ${table}: ${reason}`);
      if (entities.length + skipped.length === 0) output.note(`The database ${db.database} has no tables.`);
    });
}

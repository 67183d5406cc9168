/** What decides how a project's first files are written. */
export interface ProjectStyle {
  readonly isModule: boolean;
  readonly isNest: boolean;
}

export const FOLDER = 'src/clickhouse';
export const DATA_FOLDER = '.clickhouse';

export const ENV = `# Where ClickHouse is. This one runs inside your process, and needs: npm install chdb
# For a server, write https://user:password@host:8443/database, or what \`npx colonnade dev\` prints.
CLICKHOUSE_URL=embedded:./${DATA_FOLDER}
`;

const ENTITY = `import { Column, Engine, Table, t } from 'colonnade-orm';

@Table('visits')
@Engine('MergeTree', { orderBy: ['time'] })
export class Visit {
  @Column(t.DateTime, { default: () => new Date() }) time!: Date;
  @Column(t.String, { required: true }) path!: string;
}
`;

/** Node's ES modules need an extension, and jest does not find a TypeScript file by one. */
const from = (path: string, { isModule }: ProjectStyle): string => `'${path}${isModule ? '.js' : ''}'`;

function options(style: ProjectStyle): string {
  return `${style.isModule ? '' : "import { join } from 'node:path';\n"}import type { DataSourceOptions } from 'colonnade-orm';
import { Visit } from ${from('./visit', style)};

/** A function, so that the environment is read after it has been loaded. */
export function clickhouseOptions(): DataSourceOptions {
  const url = process.env.CLICKHOUSE_URL;
  if (!url) throw new Error('CLICKHOUSE_URL is not set. Put it in .env, and start with --env-file .env.');
  return {
    url,
    entities: [Visit],
    migrations: ${style.isModule ? "new URL('migrations', import.meta.url)" : "join(__dirname, 'migrations')"},
  };
}
`;
}

function nestModule(style: ProjectStyle): string {
  return `import { Module } from '@nestjs/common';
import { ColonnadeModule } from 'colonnade-orm/nestjs';
import { clickhouseOptions } from ${from('./options', style)};
import { Visit } from ${from('./visit', style)};

@Module({
  imports: [ColonnadeModule.forRootAsync({ useFactory: clickhouseOptions }), ColonnadeModule.forFeature([Visit])],
  exports: [ColonnadeModule],
})
export class ClickHouseModule {}
`;
}

function dataSource(path: string, style: ProjectStyle): string {
  const use = style.isNest
    ? 'For the command line. The application gets its own from ClickHouseModule.'
    : 'For the command line and for the application, which calls initialize() on it once.';
  return `import { DataSource } from 'colonnade-orm';
import { clickhouseOptions } from ${from(path.startsWith(FOLDER) ? './options' : './clickhouse/options', style)};

// ${use}
export default new DataSource(clickhouseOptions());
`;
}

/** The source files, by their paths. */
export function sourceFiles(dataSourcePath: string, style: ProjectStyle): Record<string, string> {
  return {
    [dataSourcePath]: dataSource(dataSourcePath, style),
    [`${FOLDER}/options.ts`]: options(style),
    [`${FOLDER}/visit.ts`]: ENTITY,
    ...(style.isNest && { [`${FOLDER}/clickhouse.module.ts`]: nestModule(style) }),
    [`${FOLDER}/migrations/.gitkeep`]: '',
  };
}

/** Their names leave `migration:run` and its kin to another ORM in the same project. */
export function scripts(dataSourcePath: string): Record<string, string> {
  const colonnade = `colonnade --env-file .env -d ${dataSourcePath}`;
  return {
    'clickhouse:generate': `${colonnade} migration:generate`,
    'clickhouse:migrate': `${colonnade} migration:run`,
    'clickhouse:revert': `${colonnade} migration:revert`,
    'clickhouse:status': `${colonnade} migration:show`,
  };
}

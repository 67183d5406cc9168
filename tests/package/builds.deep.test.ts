import { join } from 'node:path';
import { uniqueDatabaseName } from '../support/database';
import { server } from '../support/engines';
import { writeFiles } from '../support/folders';
import { installedProject, tarball } from '../support/package';
import { plainQuery } from '../support/plain-query';
import { outputOf } from '../support/run';
import { describeWithServer } from '../support/servers';
import { applicationProject, builds, classTransformerVersion, expectWorking } from './application';

describeWithServer('an application that pnpm installed', () => {
  const database = uniqueDatabaseName();
  let project: string;

  beforeAll(async () => {
    project = applicationProject();
    const packages = [await tarball(), `class-transformer@${classTransformerVersion}`];
    // With strict builds, a dependency's install script fails the command.
    const pnpm = ['--yes', 'pnpm@10', 'add', '--config.strict-dep-builds=true', ...packages];
    await outputOf('npx', pnpm, { cwd: project });
  });
  afterAll(() => plainQuery(server!.url, `DROP DATABASE IF EXISTS ${database}`));

  it.each(['tsc', 'esbuildCommonJs', 'webpackMinified'] as const)('works when %s builds it', async (name) => {
    await expectWorking(await builds[name](project), database);
  });
});

it('has declarations that TypeScript 5.4 compiles without skipLibCheck', async () => {
  const compilerOptions = { strict: true, target: 'es2022', module: 'node16', types: ['node'], noEmit: true };
  const cwd = await installedProject(await tarball(), { 'tsconfig.json': JSON.stringify({ compilerOptions }) });
  await outputOf('npm', ['install', '--no-audit', '--no-fund', 'typescript@5.4', '@types/node@20'], { cwd });
  const entries = ['', '/sync', '/testing'].map(
    (entry, index) => `export * as entry${index} from 'colonnade-orm${entry}';`,
  );
  writeFiles(cwd, { 'main.ts': entries.join('\n') });
  expect(await outputOf(process.execPath, [join('node_modules/typescript/bin/tsc')], { cwd })).toBe('');
});

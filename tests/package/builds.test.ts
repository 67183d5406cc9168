import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { uniqueDatabaseName } from '../support/database';
import { server } from '../support/engines';
import { BUILD_TIMEOUT_MS, tarball } from '../support/package';
import { plainQuery } from '../support/plain-query';
import { outputOf } from '../support/run';
import { describeWithServer } from '../support/servers';
import { applicationProject, builds, classTransformerVersion, expectWorking } from './application';

jest.setTimeout(BUILD_TIMEOUT_MS);

describeWithServer('an application with production dependencies only', () => {
  const database = uniqueDatabaseName();
  const applied: string[] = [];
  let project: string;

  beforeAll(async () => {
    project = applicationProject();
    const packages = [await tarball(), `class-transformer@${classTransformerVersion}`];
    await outputOf('npm', ['install', '--omit=dev', '--prefer-offline', '--no-audit', '--no-fund', ...packages], {
      cwd: project,
    });
  });
  afterAll(() => plainQuery(server!.url, `DROP DATABASE IF EXISTS ${database}`));

  // They share a database, as releases of one application do, so each finds the history of another compiler.
  it.each(['tsc', 'swc', 'esbuildCommonJs', 'esbuildModule', 'webpack'] as const)(
    'works when %s builds it',
    async (name) => {
      applied.push(...(await expectWorking(await builds[name](project), database)));
      expect(applied).toEqual(['0001_members', '0002_tokens']);
    },
  );

  it('has installed nothing that runs a script, and less than 8 MB', () => {
    const { packages } = JSON.parse(readFileSync(join(project, 'package-lock.json'), 'utf8'));
    expect(Object.keys(packages).filter((name) => packages[name].hasInstallScript)).toEqual([]);
    const folder = join(project, 'node_modules');
    const files = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter(
      (name) => !name.startsWith('class-'),
    );
    const sizes = files.map((name) => statSync(join(folder, name))).map((stats) => (stats.isFile() ? stats.size : 0));
    expect(sizes.reduce((sum, size) => sum + size)).toBeLessThan(8_000_000);
  });
});

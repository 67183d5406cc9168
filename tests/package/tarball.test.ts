import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { linkedFiles } from '../docs/page';
import { projectRoot } from '../support/folders';
import { BUILD_TIMEOUT_MS, linkedProject, tarball } from '../support/package';
import { outputOf } from '../support/run';

jest.setTimeout(BUILD_TIMEOUT_MS);

it.each([
  ['publint', '--strict'],
  ['attw', '--no-definitely-typed'],
])('satisfies %s', async (tool, flag) => {
  const report = await outputOf(join(projectRoot, 'node_modules/.bin', tool), [await tarball(), flag], {
    cwd: projectRoot,
  });
  expect(report).toMatch(/All good|No problems found/);
});

it('holds the build, the docs and the licence, and nothing else', async () => {
  const files = (await outputOf('tar', ['-tzf', await tarball()], { cwd: projectRoot })).trim().split('\n');
  const expected = /^package\/(dist\/.*(\.js|\.js\.map|\.d\.ts|\.br|LICENSE\.txt)|docs\/.*\.(md|svg|png))$/;
  const others = files.filter((file) => !expected.test(file)).map((file) => file.replace('package/', ''));
  expect(others.sort()).toEqual(['CHANGELOG.md', 'CONTRIBUTING.md', 'LICENSE', 'README.md', 'package.json']);
});

it('holds every file that its pages link to', async () => {
  const listed = (await outputOf('tar', ['-tzf', await tarball()], { cwd: projectRoot })).trim().split('\n');
  const files = listed.map((file) => file.replace('package/', ''));
  const links = files
    .filter((file) => file.endsWith('.md'))
    .flatMap((page) =>
      linkedFiles(readFileSync(join(projectRoot, page), 'utf8')).map((link) => [page, join(dirname(page), link)]),
    );
  expect(links.filter(([, target]) => !files.includes(target))).toEqual([]);
});

it('keeps the names of its classes', async () => {
  const list = `for (const [key, value] of Object.entries(require('colonnade-orm')))
    if (/^class/.test(String(typeof value === 'function' && value)) && value.name !== key) console.log(key, value.name)`;
  expect(await outputOf(process.execPath, ['-e', list], { cwd: await linkedProject() })).toBe('');
});

it('loads no peer and no command-line dependency with the core, even when they are installed', async () => {
  const list = "require('colonnade-orm'); console.log(Object.keys(require.cache).join('\\n'))";
  const loaded = await outputOf(process.execPath, ['-e', list], { cwd: await linkedProject() });
  const lazy = /node_modules\/(typescript|commander|tinyglobby|chdb|typeorm|pg|ioredis|@nestjs|@mikro-orm)\//;
  expect(loaded.split('\n').filter((file) => lazy.test(file))).toEqual([]);
});

it('gives stack traces that lead to the source', async () => {
  const fail = "try { new (require('colonnade-orm').DataSource)(5) } catch (error) { console.log(error.stack) }";
  const stack = await outputOf(process.execPath, ['--enable-source-maps', '-e', fail], { cwd: await linkedProject() });
  const [, line] = /src\/data-source\/data-source\.ts:(\d+)/.exec(stack)!;
  const source = readFileSync(join(projectRoot, 'src/data-source/data-source.ts'), 'utf8').split('\n');
  expect(source[Number(line) - 1]).toContain('A DataSource takes an object of options');
});

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { projectRoot, temporaryFolder, writeFiles } from '../support/folders';
import { BUILD_TIMEOUT_MS, copySource, installedProject, linkDependencies, tarball } from '../support/package';
import { outputOf } from '../support/run';

jest.setTimeout(BUILD_TIMEOUT_MS);

const FLIGHTS = join(projectRoot, 'node_modules/vega-datasets/data/flights-20k.json');
const TSC = join(projectRoot, 'node_modules/typescript/bin/tsc');
const mainJob = readFileSync(join(__dirname, 'fixtures/flights.ts'), 'utf8');

const node = (cwd: string, ...args: string[]): Promise<string> => outputOf(process.execPath, args, { cwd });

async function gitUrl(): Promise<string> {
  const cwd = temporaryFolder();
  copySource(cwd);
  // npm installs every dev dependency, a gigabyte, to build a git URL. TEST_FULL_INSTALL=1 lets it.
  if (process.env.TEST_FULL_INSTALL !== '1') {
    const manifest = JSON.parse(readFileSync(join(cwd, 'package.json'), 'utf8'));
    const needed = ['acorn', 'esbuild', 'papaparse', 're2js', 'rolldown', 'typescript', '@types/node'];
    const devDependencies = Object.fromEntries(needed.map((name) => [name, manifest.devDependencies[name]]));
    const lean = { devDependencies, peerDependencies: {} };
    writeFiles(cwd, { 'package.json': JSON.stringify({ ...manifest, ...lean }) });
  }
  const author = ['-c', 'user.name=Test', '-c', 'user.email=test@example.com', '-c', 'commit.gpgsign=false'];
  for (const args of [['init'], ['add', '.'], [...author, 'commit', '--no-verify', '-m', 'Snapshot']]) {
    await outputOf('git', args, { cwd });
  }
  return `git+${pathToFileURL(cwd).href}`;
}

describe.each([
  { from: 'a tarball', locate: tarball, experimentalDecorators: true, skipLibCheck: false },
  { from: 'a git URL', locate: gitUrl, experimentalDecorators: false, skipLibCheck: true },
])('installed from $from', ({ locate, experimentalDecorators, skipLibCheck }) => {
  let project: string;
  beforeAll(async () => {
    project = await installedProject(await locate());
  });

  describe('with no peer', () => {
    it('gives import and require the same exports', async () => {
      const compare = `for (const entry of ['colonnade-orm', 'colonnade-orm/sync']) {
        const required = createRequire(import.meta.url)(entry), imported = await import(entry);
        const names = Object.keys(required);
        console.log(names.length > 0 && names.every((name) => imported[name] === required[name]));
      }`;
      writeFiles(project, { 'compare.mjs': `import { createRequire } from 'node:module';\n${compare}` });
      expect(await node(project, 'compare.mjs')).toBe('true\ntrue\n');
    });

    it('says how to install chDB when an embedded URL needs it', async () => {
      const open = `new (require('colonnade-orm').DataSource)({ url: 'embedded:' })
        .initialize().catch((error) => console.log(error.name, error.message))`;
      expect(await node(project, '-e', open)).toMatch(/^ConnectionError .*npm i(nstall)? chdb/s);
    });

    it('has the colonnade command', async () => {
      const help = await outputOf(join(project, 'node_modules/.bin/colonnade'), ['--help'], { cwd: project });
      expect(help).toContain('migration:run');
    });
  });

  describe('with chDB', () => {
    beforeAll(async () => {
      linkDependencies(project, ['chdb', '@types/node']);
      // Without skipLibCheck, a declaration that needs an absent peer or a stripped member is an error.
      const compilerOptions = { strict: true, module: 'node20', types: ['node'], experimentalDecorators, skipLibCheck };
      writeFiles(project, {
        'tsconfig.json': JSON.stringify({ compilerOptions: { ...compilerOptions, skipDefaultLibCheck: true } }),
        'import.mts': mainJob,
        'require.cts': mainJob,
        'sync.cts': "export * from 'colonnade-orm/sync';",
      });
      await node(project, TSC);
    });

    it.each(['import.mjs', 'require.cjs'])('does the main job from %s, compiled against its types', async (file) => {
      expect(JSON.parse(await node(project, file, FLIGHTS))).toEqual({
        rows: 20_000,
        delay: 154_078,
        busiest: [
          { origin: 'DFW', flights: 1103 },
          { origin: 'ORD', flights: 1095 },
          { origin: 'ATL', flights: 846 },
        ],
      });
    });
  });
});

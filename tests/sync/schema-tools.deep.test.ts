import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { useDatabase } from '../support/database';
import { server } from '../support/engines';
import { temporaryFolder } from '../support/folders';
import { tarball } from '../support/package';
import { hasPostgres, startPostgres } from '../support/postgres';
import { outputOf, run } from '../support/run';
import { useServer } from '../support/servers';

const hasNode22 = Number.parseInt(process.versions.node, 10) >= 22;
const PACKAGES = ['@mikro-orm/core@7', '@mikro-orm/postgresql@7', 'drizzle-kit@0.31', 'drizzle-orm@0.45', 'pg@8'];

(hasPostgres && server && hasNode22 ? describe : describe.skip)('on Node 22, which MikroORM 7 needs,', () => {
  const postgres = useServer(startPostgres);
  const db = useDatabase(server!);

  it('the package installs beside MikroORM 7, follows it, and outlasts its schema update and drizzle-kit push', async () => {
    const cwd = temporaryFolder({ 'package.json': '{}' });
    await outputOf('npm', ['install', '--no-audit', '--no-fund', ...PACKAGES, await tarball()], { cwd });
    copyFileSync(join(__dirname, 'support/schema-tools.mjs'), join(cwd, 'main.mjs'));
    const args = ['main.mjs', await postgres().createDatabase(), server!.url, db.database];
    expect(await run(process.execPath, args, { cwd })).toMatchObject({ status: 0, stderr: '' });
  }, 600_000);
});

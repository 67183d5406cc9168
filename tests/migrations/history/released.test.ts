// The fixture holds files, and the tables as version 0.1.0 left them after it had run those files.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { defineMigrations, op, sql } from '../../../src';
import { quickest, useProjects, type Project } from '../project';

interface Release {
  files: Record<string, string>;
  tables: string[];
  rows: Record<string, string[]>;
}

const release: Release = JSON.parse(readFileSync(join(__dirname, '../fixtures/release-0.1.0.json'), 'utf8'));
const start = useProjects(quickest);
const APPLIED = ['0001_start', '0002_first_visit', '0003_goose', '0004_faked'].map((name) => `${name} applied`);

async function restore(): Promise<Project> {
  const project = await start(release.files);
  for (const statement of release.tables) await project.db.command(statement);
  for (const [table, rows] of Object.entries(release.rows))
    await project.db.command(`INSERT INTO ${table} VALUES ${rows}`);
  return project;
}

it('takes the history of version 0.1.0 as it is, repeats no step, and reverts all of it', async () => {
  const project = await restore();
  expect(await project.states()).toEqual([...APPLIED, '0005_dbmate partial']);
  expect(await project.db.runMigrations()).toEqual(['0005_dbmate']);
  expect(await project.values('SELECT id FROM visits ORDER BY id')).toEqual([1, 2]);
  expect(project.warnings).toEqual([expect.stringMatching(/0005_dbmate.sql had part of its down section run/)]);

  await project.db.command('CREATE TABLE absent (id UInt8) ENGINE = Log');
  while (await project.db.revertMigration());
  expect(await project.tables()).toEqual([]);
});

it('takes that history for the same migrations in a list', async () => {
  const project = await restore();
  const migrations = defineMigrations({
    '0001_start': jest.requireActual(project.path('0001_start.ts')),
    '0002_first_visit': { up: [op.sql(sql`INSERT INTO $db.visits VALUES (${1}, ${'/'})`), op.run(() => undefined)] },
    '0003_goose': { up: release.files['0003_goose.sql'] },
    '0004_faked': { up: release.files['0004_faked.up.sql'] },
  });
  expect(await project.states(await project.open({ migrations }))).toEqual([...APPLIED, '0005_dbmate missing']);
});

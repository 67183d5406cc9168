import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DataSource } from '../../../src';
import { projectRoot } from '../../support/folders';
import { plainQuery } from '../../support/plain-query';
import { describeWithServer, useCurrentServer } from '../../support/servers';
import { CHANGES, INSERTS, migrations, Note, Order, ORDERS, READS, type Operation } from './operations';

const { getParts, ...reads } = READS;
const { 'insertFrom, twice': insertFrom, ...inserts } = INSERTS;
const temporaryTable: Operation = (db) =>
  db.session(async (session) => {
    await session.command('CREATE TEMPORARY TABLE picked (id UInt32)');
    await session.command('INSERT INTO picked SELECT id FROM orders');
    return session.query('SELECT count() FROM picked');
  });

/** By the first word of a row of the table in the docs. */
const OPERATIONS: Record<string, Operation[]> = {
  Queries: Object.values(reads),
  Inserts: Object.values(inserts),
  insertFrom: [insertFrom],
  update: [CHANGES.update],
  delete: [CHANGES.delete],
  clear: [CHANGES.clear],
  optimize: [CHANGES.optimize],
  getParts: [getParts],
  Temporary: [temporaryTable],
  Migrations: [CHANGES.migrations, CHANGES.synchronize, CHANGES.createTable],
};

const page = readFileSync(join(projectRoot, 'docs/users-and-proxies.md'), 'utf8');
const rows = /^\| Features.*\n.*\n((?:\|.*\n)+)/m
  .exec(page)![1]
  .trimEnd()
  .split('\n')
  .map((line) => {
    const [, features, grants] = line.split('|');
    return { feature: /\w+/.exec(features)![0], grants: [...grants.matchAll(/`(.+?)`/g)].map(([, grant]) => grant) };
  });
const users = Object.fromEntries(
  rows.flatMap(({ feature, grants }) => [
    [`with_${feature}`, { grants }],
    [`without_${feature}`, { grants: ['SHOW ON shop.*', ...grants.slice(0, -1)] }],
  ]),
);

describeWithServer('the table of grants in the docs', () => {
  const server = useCurrentServer({ users });
  const seen = (sql: string): Promise<string> => plainQuery(`${server().url}?database=shop`, sql);
  const open = (url: string, synchronize = false): Promise<DataSource> =>
    new DataSource({ url, database: 'shop', entities: [Order, Note], migrations, synchronize }).initialize();
  beforeAll(async () => {
    await using db = await open(server().url, true);
    await db.getRepository(Order).insert(ORDERS);
  });

  it('has a row for each kind of operation', () => {
    expect(rows.map(({ feature }) => feature)).toEqual(Object.keys(OPERATIONS));
  });

  it.each(rows)(
    'gives $feature all that it needs, and names the last grant when that is missing',
    async ({ feature }) => {
      await using granted = await open(server().urlOf(`with_${feature}`));
      for (const operation of OPERATIONS[feature]) await operation(granted, seen);
      await using lacking = await open(server().urlOf(`without_${feature}`));
      await expect(OPERATIONS[feature][0](lacking, seen)).rejects.toThrow(/the grant/);
    },
  );
});

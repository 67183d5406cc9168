// Runs in a folder that has the built package, MikroORM 7 and drizzle-kit. It exits with 0 if all holds.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { defineEntity, EntitySchema, MikroORM, p } from '@mikro-orm/postgresql';
import { Column, DataSource, Engine, t, Table } from 'colonnade-orm';
import { MikroOrmSource, PostgresOutboxStorage, RedisStorage, Sync, SyncFrom } from 'colonnade-orm/sync';
import pg from 'pg';

const [postgresUrl, url, database] = process.argv.slice(2);
const id = { type: 'integer', primary: true };
const Owner = new EntitySchema({ name: 'Owner', properties: { id, name: { type: 'text' } } });
const Box = defineEntity({
  name: 'Box',
  properties: {
    id: p.integer().primary().autoincrement(false),
    label: p.json(),
    sent: p.datetime(),
    photo: p.text().nullable(),
    owner: () => p.manyToOne(Owner),
  },
});

class Copy {}
const columns = { id: t.Int32, label: t.JSON(), sent: t.DateTime64(6, 'UTC'), name: t.String, sign: t.Int8 };
for (const [name, type] of Object.entries(columns)) Column(type)(Copy.prototype, name);
Engine('CollapsingMergeTree', { orderBy: ['id'], sign: 'sign' })(Copy);
Table('copy')(Copy);
SyncFrom(() => Box, { dependsOn: [() => Owner], map: { name: 'owner.name' } })(Copy);

const orm = await MikroORM.init({ clientUrl: postgresUrl, entities: [Owner, Box] });
await orm.schema.update();
const pool = new pg.Pool({ connectionString: postgresUrl });
const target = await new DataSource({ url, database, entities: [Copy], synchronize: true }).initialize();
const source = new MikroOrmSource(orm);
const sync = new Sync({ target, source, storage: new PostgresOutboxStorage(pool), onError() {} });

async function expectCopy(name) {
  while ((await sync.runOnce()).pending > 0);
  assert.deepEqual((await sync.status())[0].problems, []);
  const rows = await target.query('SELECT toString(label) AS l, toString(sent) AS s, name FROM copy FINAL');
  assert.deepEqual(rows, [{ l: '{"id":1234567890123456789}', s: '2024-01-01 00:00:00.000001', name }]);
}

await pool.query(`INSERT INTO owner VALUES (1, 'Ann');
  INSERT INTO box (id, label, sent, owner_id) VALUES (1, '{"id": 1234567890123456789}', '2024-01-01 00:00:00.000001Z', 1)`);
await sync.backfill();
await expectCopy('Ann');

assert.equal(await orm.schema.getUpdateSchemaSQL({ wrap: false }), '');
await orm.em.fork().nativeUpdate(Owner, 1, { name: 'Anna' });
await expectCopy('Anna');

writeFileSync(
  'schema.ts',
  `import { integer, jsonb, pgTable, serial, text, timestamp } from 'drizzle-orm/pg-core';
  export const owner = pgTable('owner', { id: serial().primaryKey(), name: text().notNull() });
  export const box = pgTable('box', { id: integer().primaryKey(), label: jsonb().notNull(), photo: text(), added: text(),
    sent: timestamp({ withTimezone: true }).notNull(), owner_id: integer().notNull() });`,
);
const push = ['push', '--force', '--dialect', 'postgresql', '--schema', 'schema.ts', '--url', postgresUrl];
execFileSync(process.execPath, ['node_modules/drizzle-kit/bin.cjs', ...push]);
await pool.query(`UPDATE box SET added = 'by push'; UPDATE owner SET name = 'Annie'`);
await expectCopy('Annie');

// MikroORM's command line has an instance that no sync knows. Without ignoreTriggers it drops the triggers alone.
const other = await MikroORM.init({ clientUrl: postgresUrl, entities: [Owner, Box] });
await other.schema.update();
await other.close();
await pool.query(`UPDATE owner SET name = 'Bo'`);
assert.equal((await sync.status())[0].captured, false);
await sync.verify(undefined, { repair: true });
await expectCopy('Bo');

const onRedis = new Sync({ target, source, storage: new RedisStorage({ eval: () => assert.fail() }) });
await assert.rejects(onRedis.capture(), /MikroORM 7 cannot be captured.*PostgresOutboxStorage/);
await Promise.all([orm.close(), pool.end(), target.destroy()]);

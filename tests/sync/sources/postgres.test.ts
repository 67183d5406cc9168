import { Client } from 'pg';
import { DefinitionError, t, type FieldType } from '../../../src';
import { PostgresOutboxStorage, PostgresSource, postgresTable, RedisStorage } from '../../../src/sync';
import { BOX, BOXES, follower } from '../support/follower';
import { drain } from '../support/rig';
import { inZone, Scene } from '../support/scene';
import { describeWithStorages } from '../support/servers';

describeWithStorages('a PostgresSource', () => {
  const scene = new Scene();
  const micros = t.DateTime64(6, 'UTC');

  it('copies every type exactly, whatever the zone of the worker and the settings of its role', async () => {
    const cases: [postgres: string, literal: string, target: FieldType, text: string][] = [
      ['int8', '9223372036854775807', t.Int64, '9223372036854775807'],
      ['int8', '42', t.String, '42'],
      ['numeric', '90071992547409.9301', t.Decimal(38, 4), '90071992547409.9301'],
      ['numeric(30, 0)', '123456789012345678901234567890', t.UInt128, '123456789012345678901234567890'],
      ['numeric[]', '{90071992547409.9301,NULL}', t.Array(t.Nullable(t.Decimal(38, 4))), '[90071992547409.9301,NULL]'],
      ['int4[]', '{{1,2},{3,4}}', t.Array(t.Array(t.Int32)), '[[1,2],[3,4]]'],
      ['text[]', '{"a,b","NULL","{\\"}"}', t.Array(t.String), `['a,b','NULL','{"}']`],
      ['int4[]', '{1,2}', t.String, '{1,2}'],
      ['float8', '0.30000000000000004', t.Float64, '0.30000000000000004'],
      ['float4', '-Infinity', t.Float32, '-inf'],
      ['money', '1234.5', t.Decimal(12, 2), '1234.5'],
      ['bool', 'true', t.Bool, 'true'],
      ['bool[]', '{t,f}', t.Array(t.UInt8), '[1,0]'],
      ['timestamp', '2024-03-31 02:30:00.123456', micros, '2024-03-31 02:30:00.123456'],
      ['timestamp', '2024-03-31 02:30:00.12', t.DateTime64(3, 'UTC'), '2024-03-31 02:30:00.120'],
      ['timestamp', '2024-03-31 02:30:00', t.DateTime64(3, 'Asia/Tokyo'), '2024-03-31 11:30:00.000'],
      ['timestamptz', '1969-12-31 23:59:59.9999+00', t.DateTime64(3, 'UTC'), '1969-12-31 23:59:59.999'],
      ['timestamptz[]', '{"2024-01-01 01:00:00.000001+01"}', t.Array(micros), `['2024-01-01 00:00:00.000001']`],
      ['timestamptz', '2024-01-01 23:30+00', t.Date, '2024-01-01'],
      ['date', '2024-02-01', t.Date, '2024-02-01'],
      ['time', '23:59:59.5', t.Time64(3), '23:59:59.500'],
      ['interval', '1 day 02:00', t.String, '1 day 02:00:00'],
      ['jsonb', '{"id": 1234567890123456789}', t.JSON(), '{"id":1234567890123456789}'],
      ['jsonb', '{"x": 0.12345678901234567890}', t.String, '{"x": 0.12345678901234567890}'],
      ['jsonb', '{"x": 90071992547409.9301}', t.Map(t.String, t.Decimal(38, 4)), `{'x':90071992547409.9301}`],
      ['uuid', 'A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11', t.UUID, 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'],
      ['bytea', '\\x6869', t.Bytes, 'hi'],
      ['bytea', '\\x6869', t.Nullable(t.FixedBytes(2)), 'hi'],
      ['text', 'aGk=', t.Bytes, 'aGk='],
      ['inet[]', '{10.0.0.1}', t.Array(t.IPv4), `['10.0.0.1']`],
      ['mood', 'sad', t.Enum8(['sad', 'glad']), 'sad'],
      ['price', '9.99', t.LowCardinality(t.String), '9.99'],
      ['pair', '(7,x)', t.Tuple({ a: t.Int32, b: t.String }), `(7,'x')`],
    ];
    await scene.sql(`CREATE TYPE mood AS ENUM ('sad', 'glad'); CREATE DOMAIN price AS numeric(5, 2);
      CREATE TYPE pair AS (a int, b text);
      CREATE TABLE boxes (id int PRIMARY KEY, ${cases.map(([type], at) => `c${at} ${type}`).join()});
      INSERT INTO boxes VALUES (1, ${cases.map(([, literal]) => `'${literal}'`).join()})`);
    const columns = Object.fromEntries(cases.map(([, , type], at) => [`c${at}`, type]));
    const settings = '-c TimeZone=Asia/Kolkata -c DateStyle=German -c extra_float_digits=-3 -c bytea_output=escape';
    const source = new PostgresSource(scene.pool({ search: `options=${encodeURIComponent(settings)}` }));
    const sync = await scene.sync([follower({ id: t.Int32, ...columns })], { source });

    await inZone('Europe/Berlin', () => sync.backfill());
    expect(await sync.getDeadLetters()).toEqual([]);
    const texts = await scene.db.query<object>(
      `SELECT ${Object.keys(columns).map((name) => `toString(${name})`)} FROM copy`,
    );
    expect(Object.values(texts[0])).toEqual(cases.map(([, , , text]) => text));
    expect(await sync.verify()).toMatchObject([{ isEqual: true, rows: 1 }]);

    await scene.db.command(
      `ALTER TABLE copy UPDATE c13 = c13 + toIntervalMicrosecond(1) WHERE 1 SETTINGS mutations_sync = 1`,
    );
    expect(await sync.verify()).toMatchObject([{ different: 1 }]);
  });

  it.each<[string, string[], FieldType]>([
    ['int8', ['9007199254740993', '9007199254740992', '-1'], t.Int64],
    ['int4', ['1', '2', '10'], t.Decimal(12, 2)],
    ['numeric', ['1.50', '1', '100'], t.Decimal(22, 2)],
    ['timestamp', ['2024-03-31 02:30', '2024-03-31 03:30', '2024-03-31 02:30:00.000001'], micros],
    ['timestamptz', ['2024-10-27 00:30Z', '2024-10-27 01:30Z', '1901-01-01 00:00:00.5Z'], t.DateTime64(3)],
    ['date', ['2024-02-01', '2024-01-02', '1970-01-01'], t.Date],
    ['char(4)', ['a', '"\\,{', 'NULL'], t.String],
    ['bytea', ['\\x00', '\\xff', '\\x'], t.Bytes],
  ])('follows a key of type %s, alone in a batch or among many', async (type, keys, target) => {
    await scene.sql(`CREATE TABLE boxes (id ${type}, part int, weight int, PRIMARY KEY (id, part));
      INSERT INTO boxes VALUES ('${keys[0]}', 0, 0), ('${keys[1]}', 0, 0), ('${keys[2]}', 0, 0)`);
    const entity = follower({ ...BOX, id: target, part: t.Int32 }, { orderBy: ['id', 'part'], batchSize: 41 });
    const sync = await scene.sync([entity]);
    await inZone('Europe/Berlin', async () => {
      expect(await sync.backfill()).toMatchObject({ rows: 3, written: 3 });
      await scene.sql(`BEGIN; SET LOCAL TimeZone = 'Asia/Kolkata'; SET LOCAL bytea_output = hex;
        INSERT INTO boxes SELECT id, n, n FROM boxes, generate_series(1, 20) n;
        UPDATE boxes SET weight = 100 WHERE id = '${keys[0]}' AND part = 0; COMMIT`);
      await drain(sync);
      await scene.sql(`UPDATE boxes SET part = part + 100 WHERE part > 0; DELETE FROM boxes WHERE id = '${keys[1]}'`);
      await drain(sync);
    });
    expect(await scene.values('SELECT sum(sign), sum(weight * sign), sum(part * sign) FROM copy')).toEqual([
      '42 520 4420',
    ]);
    expect(await sync.verify()).toMatchObject([{ isEqual: true, rows: 42 }]);
    expect(scene.errors).toEqual([]);
  });

  it('verifies documents as the server stores them, and tells a number from its text', async () => {
    await scene.sql(`CREATE TABLE boxes (id int PRIMARY KEY, label jsonb); INSERT INTO boxes VALUES
      (1, '{"seats": "3", "secret": "x", "n": 1}'), (2, '{"a.b": 1.0, "list": [true, 1, null, {"x": null}], "none": {}}'),
      (3, '{"at": "2024-05-01T10:00:00Z", "day": "2024-05-01"}')`);
    const sync = await scene.sync([follower({ id: t.Int32, label: t.JSON('seats UInt16, SKIP secret') })]);
    await sync.backfill();
    expect(await sync.verify()).toMatchObject([{ isEqual: true, rows: 3 }]);

    await scene.sql(`UPDATE boxes SET label = label || '{"n": "1"}' WHERE id = 1;
      UPDATE boxes SET label = label || '{"day": "2024-05-01T00:00:00Z"}' WHERE id = 3`);
    expect(await sync.verify()).toMatchObject([{ different: 2 }]);
    await drain(sync);
    expect(await sync.verify()).toMatchObject([{ isEqual: true }]);
  });

  it('sets aside a key that its column would cut, and leaves the row that has the cut key alone', async () => {
    await scene.sql('CREATE TABLE boxes (id timestamptz PRIMARY KEY, weight int)');
    const sync = await scene.capturing([follower({ ...BOX, id: t.DateTime64(3) })]);
    await scene.sql(`INSERT INTO boxes VALUES ('2024-01-01 00:00:00.001Z', 1), ('2024-01-01 00:00:00.001002Z', 2)`);
    await drain(sync);
    expect(await sync.getDeadLetters()).toMatchObject([{ reason: expect.stringMatching(/Use t.DateTime64\(6\)/) }]);
    await scene.sql('DELETE FROM boxes WHERE weight = 2');
    await drain(sync);
    expect([await scene.copied('weight'), await sync.getDeadLetters()]).toEqual([['1'], []]);
  });

  it("copies by the column's name before the property's, and takes a unique index for a key", async () => {
    await scene.sql(`CREATE SCHEMA "My shop"; CREATE TABLE "My shop"."Box" (box_id int NOT NULL UNIQUE, net_weight int,
      "netWeight" int, "labelText" text); INSERT INTO "My shop"."Box" VALUES (1, 2, 3, 'x')`);
    const entity = follower(
      {
        id: [t.Int32, { name: 'box_id' }],
        netWeight: [t.Int32, { name: 'net_weight' }],
        labelText: [t.String, { name: 'label' }],
      },
      { from: postgresTable('Box', { schema: 'My shop' }) },
    );
    await (await scene.sync([entity])).backfill(postgresTable('Box', { schema: 'My shop' }));
    expect(await scene.copied('box_id, net_weight, label')).toEqual(['1 2 x']);
  });

  it('reads no column but those that it copies and those that columns names', async () => {
    await scene.sql(`CREATE TABLE boxes (id int PRIMARY KEY, weight int, code int8, secret text);
      INSERT INTO boxes VALUES (1, 2, 3, 'x'); CREATE ROLE narrow LOGIN; GRANT SELECT (id, weight, code) ON boxes TO narrow`);
    const source = new PostgresSource(scene.pool({ username: 'narrow' }));
    const columns = { ...BOX, label: t.String };
    const right = follower(columns, { columns: ['code'], map: ({ id, code }) => ({ label: `${id} ${typeof code}` }) });
    const wrong = follower(columns, { columns: ['code'], map: { label: (row) => row.secret ?? '' }, table: 'wrong' });
    const sync = await scene.sync([right, wrong], { source });
    await sync.backfill();
    expect(await scene.copied('weight, label')).toEqual(['2 1 bigint']);
    expect(await sync.getDeadLetters()).toMatchObject([
      { reason: expect.stringMatching(/map reads secret. Add it to/) },
    ]);
  });

  it('goes on when a migration changes the types that it reads', async () => {
    await scene.sql(BOXES);
    const sync = await scene.capturing([follower({ id: t.Int64, weight: t.Decimal(20, 2) })]);
    await scene.sql(`ALTER TABLE boxes ALTER id TYPE int8, ALTER weight TYPE numeric;
      INSERT INTO boxes VALUES (9007199254740993, 90071992547409.93)`);
    await drain(sync);
    expect([await scene.copied(), scene.errors]).toEqual([['9007199254740993 90071992547409.93'], []]);
  });

  it.each<[string, FieldType, RegExp]>([
    ['text', t.Int32, /Copy.weight: boxes.weight is text, and cannot be copied to Int32. Change the type, or convert/],
    ['float8', t.Int64, /is double precision, and cannot/],
    ['numeric(10, 4)', t.Decimal(10, 2), /which has fewer decimal places/],
    ['int[]', t.Int32, /is integer\[\], and cannot/],
    ['int', t.Array(t.Int32), /cannot be copied to Array\(Int32\)/],
    ['text[]', t.Array(t.Nullable(t.DateTime)), /is text\[\], and cannot/],
    ['interval', t.DateTime, /is interval, and cannot/],
    ['size', t.Enum8(['small']), /which lacks the label "large"/],
  ])('refuses at start-up to copy %s to %s', async (type, target, message) => {
    await scene.sql(
      `CREATE TYPE size AS ENUM ('small', 'large'); CREATE TABLE boxes (id int PRIMARY KEY, weight ${type})`,
    );
    const started = (await scene.sync([follower({ ...BOX, weight: target })])).start();
    await expect(started).rejects.toThrow(DefinitionError);
    await expect(started).rejects.toThrow(message);
  });

  it('refuses at start-up what it cannot follow, and starts once that is fixed', async () => {
    const sync = await scene.sync([follower()]);
    expect(() => sync.getInstallSql()).toThrow(/await sync.connect\(\) first/);
    await expect(sync.capture()).rejects.toThrow(/follows the table boxes, which no source database has/);
    await scene.sql('CREATE VIEW boxes AS SELECT 1 AS id');
    await expect(sync.capture()).rejects.toThrow(/boxes is not a table/);
    await scene.sql('DROP VIEW boxes; CREATE TABLE boxes (id int UNIQUE, weight int)');
    await expect(sync.capture()).rejects.toThrow(/has no primary key/);
    await scene.sql('ALTER TABLE boxes ADD PRIMARY KEY (id)');
    await sync.connect();
    await scene.sql(sync.getInstallSql().join(';'));
    await sync.capture({ install: false });

    const onRedis = await scene.sync([follower()], { storage: new RedisStorage(scene.servers.redis) });
    await expect(onRedis.capture()).rejects.toThrow(/Give it a PostgresOutboxStorage/);
    expect(() => new PostgresSource(new Client(scene.servers.postgresUrl) as never)).toThrow(/takes a Pool/);
  });

  describe('with dependsOn', () => {
    const OWNERS = `CREATE TABLE owners (id int PRIMARY KEY, name text, joined timestamp);
      CREATE TABLE boxes (id int PRIMARY KEY, weight int, owner_id int REFERENCES owners, "senderId" int REFERENCES owners);
      INSERT INTO owners VALUES (1, 'Ann', '2024-01-01 00:00:00.000001'), (2, 'Bo', NULL)`;
    const named = () =>
      follower(
        { id: t.Int32, owner: t.Nullable(t.String), joined: t.Nullable(micros), sender: t.String },
        {
          dependsOn: [() => postgresTable('owners')],
          columns: ['sender.name'],
          map: { owner: 'owner.name', joined: 'owner.joined', sender: (row) => row.sender?.name ?? 'nobody' },
          batchSize: 2,
        },
      );

    it('copies from related rows, and renews every row that refers to a changed one', async () => {
      await scene.sql(
        `${OWNERS}; INSERT INTO boxes VALUES (1, 0, 1, 2), (2, 0, 1, NULL), (3, 0, 1, 1), (4, 0, NULL, 1)`,
      );
      const sync = await scene.sync([named()]);
      await sync.backfill();
      await scene.sql(`UPDATE owners SET name = 'Anna' WHERE id = 1`);
      expect(await sync.status()).toMatchObject([{ pending: 2, captured: true }]);
      await drain(sync);
      expect(await scene.copied('id, owner, sender')).toEqual([
        '1 Anna Bo',
        '2 Anna nobody',
        '3 Anna Anna',
        '4 null Anna',
      ]);
      expect((await scene.copied('id, joined'))[0]).toBe('1 2024-01-01 00:00:00.000001');
    });

    it('renews a row that was linked while the change to its related row was not yet committed', async () => {
      await scene.sql(OWNERS);
      const sync = await scene.capturing([named()]);
      const slow = scene.own(await scene.servers.pool.connect(), (client) => client.release());
      await slow.query(`BEGIN; UPDATE owners SET name = 'Anna' WHERE id = 1`);
      await scene.sql('INSERT INTO boxes VALUES (1, 0, 1)');
      await drain(sync);
      await slow.query('COMMIT');
      await drain(sync);
      expect(await scene.copied('owner')).toEqual(['Anna']);
    });

    it('follows the rows that refer to it, as they come, move and go', async () => {
      await scene.sql(`${BOXES}; CREATE TABLE items (box int8, price numeric); INSERT INTO boxes VALUES (1), (2)`);
      const dependsOn = [{ table: () => postgresTable('items'), on: { id: 'box' }, as: 'contents' }];
      const entity = follower(
        { id: t.Int32, prices: t.Array(t.Decimal(9, 2)) },
        { dependsOn, map: { prices: 'contents.price' } },
      );
      const sync = await scene.sync([entity]);
      await sync.backfill();
      for (const [change, expected] of [
        ['INSERT INTO items VALUES (1, 2.5), (1, 1.5), (NULL, 9), (5000000000, 9)', ['1 [1.5,2.5]', '2 []']],
        ['UPDATE items SET box = 2 WHERE price = 2.5', ['1 [1.5]', '2 [2.5]']],
        ['TRUNCATE items', ['1 []', '2 []']],
      ] as const) {
        await scene.sql(change);
        await drain(sync);
        expect(await scene.copied('id, prices')).toEqual(expected);
      }
    });

    it('says so when no foreign key tells how the tables are related', async () => {
      await scene.sql(`${BOXES}; CREATE TABLE items (box int)`);
      const entity = follower(BOX, { dependsOn: () => [postgresTable('items')] });
      await expect(scene.capturing([entity])).rejects.toThrow(/no one foreign key says how. Name the columns/);
    });
  });

  it('keeps the outboxes of two search paths apart', async () => {
    for (const schema of ['north', 'south']) {
      await scene.sql(`CREATE SCHEMA ${schema}; ${BOXES.replace('boxes', `${schema}.boxes`)}`);
      const pool = scene.pool({ search: `options=-c%20search_path%3D${schema}` });
      const options = { source: new PostgresSource(pool), storage: new PostgresOutboxStorage(pool) };
      const sync = await scene.capturing([follower(BOX, { table: schema })], options);
      await scene.sql(`INSERT INTO ${schema}.boxes VALUES (1, ascii('${schema}'))`);
      await drain(sync);
    }
    expect([await scene.copied('weight', 'north'), await scene.copied('weight', 'south')]).toEqual([['110'], ['115']]);
  });
});

import { Equal, In, t } from '../../../src';
import { useDatabase } from '../../support/database';
import { embedded, modernEngines } from '../../support/engines';
import { tableOf } from '../table-of';

describe.each(modernEngines)('a JSON column on $name', (engine) => {
  const db = useDatabase(engine, { settings: { session_timezone: 'Asia/Tokyo' } });

  it('keeps text as text, whatever the other rows hold', async () => {
    const texts = ['1988-04-09', '1961-07-23', '2025-02-03T04:05:06Z', '3', '2024-02-30'];
    const { read, select, ids } = await tableOf(
      db,
      t.JSON(),
      texts.map((at) => ({ at })),
    );
    expect(await read()).toEqual(texts.map((at) => ({ at })));
    expect(await select('dynamicType(value.at)')).toEqual(texts.map(() => 'String'));
    expect(await ids(In([{ at: '2024-03-01' }, { at: 3 }, { at: '1961-07-23' }]))).toEqual([1]);
  });

  it('stores a Date as its ISO text, which compares with a Date', async () => {
    const at = new Date('2025-02-03T04:05:06.789Z');
    const { read, rows } = await tableOf(db, t.JSON(), [{ at, all: [at] }]);
    expect(await read()).toEqual([{ at: at.toISOString(), all: [at.toISOString()] }]);
    expect(await rows.countBy((x) => x.value.get('at').eq(at))).toBe(1);
  });

  it('gives values the types that the server would, so that SQL finds their subcolumns', async () => {
    const json =
      '{"n":1,"f":1.5,"ok":true,"none":[],"mixed":[1,2.5,null],"grid":[[1],[]],"any":[1,"a"],"items":[{"a":1}]}';
    const { select, addSql } = await tableOf(db, t.JSON(), [JSON.parse(json)]);
    await addSql(`VALUES (1, '${json}')`);
    const [ours, servers] = await select('JSONAllPathsWithTypes(value)');
    expect(ours).toEqual(servers);
    expect(await select('toString(value.items[].a)')).toEqual(['[1]', '[1]']);
  });

  it('drops null and empty objects, and nests a key with a dot', async () => {
    const { read, rows } = await tableOf(db, t.JSON(), [{ a: null, b: {}, 'c.d': 1, flags: [true, 1] }]);
    expect(await read()).toEqual([{ c: { d: 1 }, flags: [true, 1] }]);
    await expect(rows.insert({ value: { 'c.d': 1, c: { d: 2 } } })).rejects.toThrow(/"c\.d" is a path twice/);
  });

  it('reads and finds documents whose types the server guessed', async () => {
    const { read, ids, addSql, select } = await tableOf(db, t.JSON(), [{ day: '1988-04-09', n: 2 }]);
    await addSql(`VALUES (1, '{"day":"1988-04-09","n":2.0}'), (2, '{"at":"2025-02-03T04:05:06Z"}')`);
    expect(await select('dynamicType(value.day)')).toEqual(['String', 'Date', 'None']);
    const day = { day: '1988-04-09', n: 2 };
    expect(await read()).toEqual([day, day, { at: '2025-02-03T04:05:06.000Z' }]);
    expect(await ids(Equal(day))).toEqual([0, 1]);
  });

  it('tells a number from its text where the server prints both in quotes', async () => {
    const { rows } = await tableOf(db, t.JSON(), [{ n: 1 }, { n: '1' }]);
    const settings = { output_format_json_quote_64bit_integers: 1 };
    expect(await rows.find({ where: { value: Equal({ n: 1 }) }, settings })).toEqual([{ id: 0, value: { n: 1 } }]);
  });

  it('stores a typed path as a column of its type would', async () => {
    const given = { at: 1709641800, seen: '2024-03-05 10:00:00', opens: '09:05', day: new Date('2025-02-03') };
    const stored = {
      at: '2024-03-05T12:30:00.000Z',
      seen: '2024-03-05T10:00:00.000Z',
      opens: '09:05:00',
      day: '2025-02-03',
      n: null,
    };
    const type = t.JSON('at DateTime64(3), seen DateTime, opens Time, day Date, n Nullable(UInt8)');
    const { read, rows, ids } = await tableOf(db, type, [given, {}]);
    await rows.update({ id: 1 }, { value: given });
    expect(await read()).toEqual([stored, stored]);
    expect(await ids(Equal(given))).toEqual([0, 1]);
    await expect(rows.insert({ value: { n: 256 } })).rejects.toMatchObject({ path: '.n' });
  });

  it('skips the paths that the server would', async () => {
    const json = '{"a":{"x":1},"ab":2,"b":{"c":1,"cd":2},"myTMP7":1,"tmp":1,"tmp8":{"y":1}}';
    const { read, addSql, rows } = await tableOf(db, t.JSON("SKIP a, SKIP b.c, SKIP REGEXP '(?i)tmp[[:digit:]]'"), [
      JSON.parse(json),
      {},
    ]);
    await rows.update({ id: 1 }, { value: JSON.parse(json) });
    await addSql(`VALUES (2, '${json}')`);
    expect(await read()).toEqual(Array(3).fill({ ab: 2, b: { cd: 2 }, tmp: 1 }));
    await expect(rows.update({ id: 1 }, { value: { ab: '2024-02-30' } })).rejects.toThrow(/lost to SKIP a/);
  });

  it.each(['JSON', 'JSON(max_dynamic_paths=1)'])('leaves nothing of a refused row in a %s', async (type) => {
    const { rows, read } = await tableOf(db, type);
    const writer = rows.createWriter();
    await expect(writer.write({ id: 0, value: { lost: 1, bad: [1, NaN] } })).rejects.toMatchObject({ path: '.bad[1]' });
    await writer.write({ id: 1, value: { a: 1 } });
    await expect(writer.write({ id: 2, value: { a: 'x', b: [{ c: 1 }], d: '\ud800' } })).rejects.toMatchObject({
      path: '.d',
    });
    await writer.write({ id: 3, value: { b: 2 } });
    await writer.close();
    expect(await read()).toEqual([{ a: 1 }, { b: 2 }]);
  });

  it('keeps more paths than get a column, and more shapes than are remembered', async () => {
    const documents = Array.from({ length: 2500 }, (_, id) => ({
      same: id,
      [`key${id % 1100}`]: 1,
      [`other${id % 7}`]: 'x',
    }));
    expect(await (await tableOf(db, t.JSON(), documents)).read()).toEqual(documents);
  });
});

describe('with json_type_escape_dots_in_keys', () => {
  const db = useDatabase(embedded, { settings: { json_type_escape_dots_in_keys: 1 } });

  it('keeps the dots of keys by every way in, as the server would', async () => {
    const value = { 'net.port': 443, net: { port: '2024-02-30' }, list: [{ 'a.b': 1 }] };
    const { rows, read, select, ids } = await tableOf(db, t.JSON(), [value, {}]);
    await rows.update({ id: 1 }, { value });
    await rows.insertColumns({ id: [2], value: [value] });
    const writer = rows.createWriter();
    await writer.write({ id: 3, value });
    await writer.close();
    expect(await read()).toEqual(Array(4).fill(value));
    expect(await select('JSONAllPaths(value)')).toEqual(Array(4).fill(['list', 'net%2Eport', 'net.port']));
    expect(await ids(Equal(value))).toEqual([0, 1, 2, 3]);
    await rows.insert({ id: 4, value: { 'a.b': 1 } });
    await rows.delete({ value: In([value, { 'a.b': 1 }]) });
    expect(await read()).toEqual([]);
  });

  it('refuses a key that would come back with a dot', async () => {
    await expect(tableOf(db, t.JSON(), [{ 'a%2Eb': 1 }])).rejects.toThrow(/would give back as a dot/);
  });
});

it('refuses a circular document', () => {
  const document: Record<string, unknown> = {};
  document.self = document;
  expect(() => t.JSON().toValue(document)).toThrow(/circular/);
  document.self = [document];
  expect(() => t.JSON().toValue(document)).toThrow(/circular/);
});

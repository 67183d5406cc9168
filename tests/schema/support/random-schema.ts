import fc from 'fast-check';
import { Dictionary, Engine, MaterializedView, sql, View } from '../../../src';
import type { ColumnOptions, EntityClass, EntityDecorator } from '../../../src';
import { entity, type Columns, type Row } from './schemas';

const ENGINES = {
  plain: ['MergeTree', {}],
  replacing: ['ReplacingMergeTree', {}],
  versioned: ['ReplacingMergeTree', { version: 'ver' }],
  deleting: ['ReplacingMergeTree', { version: 'ver', isDeleted: 'gone' }],
  summing: ['SummingMergeTree', { sum: [] }],
  collapsing: ['CollapsingMergeTree', { sign: 'sign' }],
  versionedCollapsing: ['VersionedCollapsingMergeTree', { sign: 'sign', version: 'ver' }],
} as const;

/** Each dependant, with the one that it cannot exist without. `source` is always there. */
const NEEDS = {
  view: 'source',
  outer: 'view',
  filtered: 'source',
  buffer: 'source',
  spread: 'source',
  merged: 'source',
  target: 'source',
  feed: 'target',
  inner: 'source',
  lookup: 'source',
  user: 'lookup',
} as const;

export type Name = 'source' | keyof typeof NEEDS;
const NAMES = ['source', ...Object.keys(NEEDS)] as Name[];

const COLUMN_EDITS = ['widen', 'nullable', 'rename', 'convert', 'dropOther', 'addRandom', 'lowCardinalityKey'] as const;
const KEY_EDITS = ['reorderKey', 'longerKey', 'shorterKey', 'repartition', 'toPlain'] as const;
const NAME_EDITS = ['renameTables', 'newFeedName'] as const;
type Edit = (typeof COLUMN_EDITS | typeof KEY_EDITS | typeof NAME_EDITS)[number];

/** A table with dependants, its history of writes, and a change to some of their entities. */
export interface Scenario {
  readonly engine: keyof typeof ENGINES;
  readonly isPartitioned: boolean;
  readonly objects: readonly Name[];
  /** How the views select the value. */
  readonly style: 'list' | 'star' | 'subquery' | 'join';
  readonly writes: readonly { key: number; part: number; value: number; isDelete: boolean; ties: boolean }[];
  readonly edits: readonly Edit[];
  /** The entities that are not edited with the others, and those that are deleted. */
  readonly forgotten: readonly Name[];
  readonly undeclared: readonly Name[];
}

const some = <Item>(items: readonly Item[]): fc.Arbitrary<Item[]> =>
  fc.oneof(fc.constant<Item[]>([]), fc.subarray([...items], { maxLength: 2 }), fc.subarray([...items]));

export const scenarios: fc.Arbitrary<Scenario> = fc.record({
  engine: fc.constantFrom(...(Object.keys(ENGINES) as (keyof typeof ENGINES)[])),
  isPartitioned: fc.boolean(),
  objects: fc.subarray(NAMES.slice(1), { maxLength: 5 }).map((chosen) => {
    const needed = chosen.flatMap((name) => [name, NEEDS[name as keyof typeof NEEDS], name === 'target' && 'feed']);
    return NAMES.filter((name) => name === 'source' || needed.includes(name));
  }),
  style: fc.constantFrom('list', 'star', 'subquery', 'join'),
  writes: fc.array(
    fc.record({
      key: fc.nat(2),
      part: fc.nat(1),
      value: fc.integer({ min: 1, max: 20 }),
      isDelete: fc.nat(3).map((roll) => roll === 0),
      ties: fc.boolean(),
    }),
    { minLength: 3, maxLength: 7 },
  ),
  edits: fc
    .uniqueArray(fc.constantFrom<Edit>(...COLUMN_EDITS, 'widen', 'rename', ...KEY_EDITS, ...NAME_EDITS), {
      minLength: 1,
      maxLength: 3,
    })
    .filter((edits) => edits.filter((edit) => /^(reorder|longer|shorter)Key$/.test(edit)).length < 2),
  forgotten: some(NAMES),
  undeclared: some(NAMES.slice(1)),
});

/** One object's entity, with the edits made. It takes the others to have had them too. */
function entityOf(name: Name, scenario: Scenario, edits: readonly Edit[]): EntityClass<Row> {
  const has = (edit: Edit): boolean => edits.includes(edit);
  const nameOf = (other: Name): string =>
    has('renameTables') || (other === 'feed' && has('newFeedName')) ? `${other}2` : other;
  const table = (other: Name): string => `$db.${nameOf(other)}`;
  const value = has('rename') ? 'amount' : 'value';
  const core = has('widen') || has('convert') ? 'UInt32' : 'UInt8';
  const type = has('nullable') && scenario.engine !== 'summing' ? `Nullable(${core})` : core;
  const options: ColumnOptions = {
    renamedFrom: has('rename') ? 'value' : undefined,
    convert: has('convert') ? sql`toUInt32(value) * 1000` : undefined,
  };
  const pair: Columns = { k: 'UInt32', [value]: [type, options] };
  const all: Columns = {
    ...pair,
    ...{ g: has('lowCardinalityKey') ? 'LowCardinality(String)' : 'String', part: 'UInt8', tag: 'UInt8' },
    ...{ ver: has('widen') ? 'UInt64' : 'UInt8', gone: 'UInt8', sign: 'Int8' },
    ...(!has('dropOther') && { other: 'String' }),
    ...(has('addRandom') && { token: ['UUID', { default: sql`generateUUIDv4()` }] }),
  };
  const bare = (columns: Columns): Columns =>
    Object.fromEntries(
      Object.entries(columns).map(([key, given]) => [key, typeof given === 'string' ? given : given[0]]),
    );
  const selected = scenario.style === 'star' ? all : pair;
  const select = (final: string): string =>
    ({
      list: `SELECT k, ${value} FROM ${table('source')}${final}`,
      star: `SELECT * FROM ${table('source')}${final}`,
      subquery: `SELECT k, inner_value AS ${value} FROM (SELECT k, ${value} AS inner_value FROM ${table('source')}${final})`,
      join: `SELECT s.k AS k, s.${value} AS ${value} FROM ${table('source')} AS s${final} LEFT JOIN (SELECT toUInt32(0) AS id) AS o ON s.k = o.id`,
    })[scenario.style];
  const engine = has('toPlain') ? 'plain' : scenario.engine;
  const final = scenario.engine === 'plain' || engine === 'plain' ? '' : ' FINAL';
  const orderBy = has('reorderKey')
    ? ['g', 'k']
    : has('longerKey')
      ? ['k', 'g', 'tag']
      : has('shorterKey')
        ? ['g']
        : ['k', 'g'];
  const [engineName, engineOptions] = ENGINES[engine];
  const tree = (key: string[]): EntityDecorator<Row> => Engine('MergeTree', { orderBy: key });
  const declarations: Record<Name, () => [Columns, ...EntityDecorator<Row>[]]> = {
    source: () => [
      all,
      Engine(engineName as 'MergeTree', {
        ...engineOptions,
        ...(engine === 'summing' && { sum: [value] }),
        orderBy,
        partitionBy: scenario.isPartitioned === has('repartition') ? undefined : 'part',
        // Without merges, each write stays a part of its own.
        settings: { max_bytes_to_merge_at_max_space_in_pool: 1 },
      }),
    ],
    view: () => [bare(selected), View({ query: sql.raw(select(final)) })],
    outer: () => [bare(pair), View({ query: sql.raw(`SELECT k, ${value} FROM ${table('view')}`) })],
    filtered: () => [
      bare(pair),
      View({
        params: { least: 'UInt32' },
        query: sql.raw(`SELECT k, ${value} FROM ${table('source')}${final} WHERE k >= {least:UInt32}`),
      }),
    ],
    buffer: () => [all, Engine('Buffer', { table: nameOf('source'), minTime: 1000, maxTime: 1000 })],
    spread: () => [all, Engine('Distributed', { cluster: 'local', table: nameOf('source'), shardingKey: 'k' })],
    merged: () => [pair, Engine('Merge', { tables: `^${nameOf('source')}$` })],
    target: () => [selected, tree(has('reorderKey') ? [] : ['k'])],
    feed: () => [bare(selected), MaterializedView({ to: nameOf('target'), query: sql.raw(select('')) })],
    inner: () => [selected, tree(has('reorderKey') ? [] : ['k']), MaterializedView({ query: sql.raw(select('')) })],
    lookup: () => [
      bare(pair),
      Dictionary({ primaryKey: 'k', source: nameOf('source'), layout: 'COMPLEX_KEY_DIRECT()' }),
    ],
    user: () => [
      { k: 'UInt32', value: [type, { alias: sql.raw(`dictGet('${nameOf('lookup')}', '${value}', tuple(k))`) }] },
      tree(['k']),
    ],
  };
  const [columns, ...decorators] = declarations[name]();
  return entity([nameOf(name), has('renameTables') ? name : undefined], columns, ...decorators);
}

export function entitiesBefore(scenario: Scenario): EntityClass[] {
  return scenario.objects.map((name) => entityOf(name, scenario, []));
}

export function entitiesAfter(scenario: Scenario): EntityClass[] {
  const { objects, edits, forgotten, undeclared } = scenario;
  return objects
    .filter((name) => !undeclared.includes(name))
    .map((name) => entityOf(name, scenario, forgotten.includes(name) ? [] : edits));
}

/** The statements that make the history of writes, as each engine wants its updates and deletes. */
export function historyOf({ engine, writes }: Scenario): string[] {
  const current = new Map<number, number[]>();
  const insert = (...rows: number[][]): string =>
    'INSERT INTO source (k, g, value, part, tag, ver, gone, sign) VALUES ' +
    rows.map(([key, ...rest]) => `(${key}, '${key % 2}', ${rest.join()})`).join();
  let version = 1;
  return writes.flatMap(({ key, part, value, isDelete, ties }, index) => {
    version += +(!ties || engine === 'versionedCollapsing');
    const [row, old] = [[key, value, part, index, version, 0, 1], current.get(key)];
    if (isDelete && engine === 'deleting') return insert([key, 0, 0, 0, version, 1, 1]);
    if (!/ollapsing/.test(engine)) return isDelete ? `DELETE FROM source WHERE k = ${key}` : insert(row);
    // The row that cancels needs only the key and the version, and so may land in another partition.
    const cancel = old ? [[key, old[1], ties ? old[2] : part, index, old[4], 0, -1]] : [];
    if (isDelete) current.delete(key);
    else current.set(key, row);
    return isDelete && !old ? [] : insert(...cancel, ...(isDelete ? [] : [row]));
  });
}

import { Column, Engine, F, sql, Table, t, ValidationError } from '../../../src';
import type { Columns, Condition, Expression } from '../../../src';
import { useDatabase } from '../../support/database';
import { embedded } from '../../support/engines';

@Table('parcels')
@Engine('MergeTree', { orderBy: ['id'] })
class Parcel {
  @Column(t.UInt8) id!: number;
  @Column(t.String, { name: 'depot_name' }) depot!: string;
  @Column(t.UInt16) grams!: number;
  @Column(t.Bool) fragile!: boolean;
  @Column(t.Array(t.UInt8)) scans!: number[];
}

type Row = Columns<Parcel>;
type Callback = (p: Row) => Expression;

const db = useDatabase(embedded, { entities: [Parcel] });
const parcels = db.getRepository(Parcel);
const stored = [
  { id: 1, depot: 'north', grams: 100, fragile: true, scans: [1] },
  { id: 2, depot: 'north', grams: 900, fragile: false, scans: [5] },
  { id: 3, depot: 'south', grams: 950, fragile: false, scans: [] },
];
beforeAll(() => parcels.insert(stored));

const REFUSAL = /uses &&, \|\|, !, \?: or if/;
const all = () => db.from(Parcel);
const inNorth = (p: Row): Condition => p.depot.eq('north');
const isHeavy = (p: Row): Condition => p.grams.gt(500);
const both = (p: Row): Condition => inNorth(p) && isHeavy(p);
const limitFor = (p: Row): number => (inNorth(p) ? 500 : 920);
const heavyIfFragile = (p: Row): Condition => p.fragile && isHeavy(p);
/** As a minifier leaves it. */
const compiled = (source: string): Callback => new Function('a', `return ${source}`)(F) as Callback;

const mistakes: Record<string, Callback> = {
  '&&': (p) => p.depot.eq('north') && p.grams.gt(500),
  '||': (p) => p.depot.eq('north') || p.grams.gt(500),
  '?:': (p) => (p.depot.eq('north') ? p.grams.gt(500) : p.grams.gt(920)),
  '!': (p) => p.fragile.eq(!p.depot.eq('north')),
  if: (p) => {
    if (p.fragile) return p.grams.gt(0);
    return p.grams.gt(500);
  },
  '|| on variables': (p) => {
    const [north, heavy] = [p.depot.eq('north'), p.grams.gt(500)];
    return north || heavy;
  },
  '|| on destructured columns': ({ depot, grams }) => depot.eq('north') || grams.gt(500),
  '|| before a method': (p) => (p.depot.eq('north') || p.fragile).and(p.grams.gt(500)),
  '|| in an argument': (p) => F.not(F.has(p.scans, 1) || F.empty(p.scans)),
  '|| on fragments': (p) => sql`${p.id} = 1` || sql`${p.id} = 2`,
  '|| on helpers': (p) => inNorth(p) || isHeavy(p),
  '|| on a column that is looked up': (p) => p[String('grams') as 'grams'].eq(1) || p.fragile,
  '|| for a default': (p) => (p.grams || p.id).gt(5),
  '|| in a lambda': (p) => F.arrayExists((scan) => scan.eq(1) || scan.eq(5), p.scans),
  '|| in minified code': compiled('e=>a.has(e.scans,1)||e.id.eq(2)'),
  '|| in a method': {
    test(p: Row) {
      return p.id.eq(1) || p.id.eq(2);
    },
  }.test,
  '&& on helpers': (p) => inNorth(p) && isHeavy(p),
  '&& inside a helper': (p) => both(p).not(),
  '&& on a Bool column inside a helper': (p) => heavyIfFragile(p),
  '&& in a bound function': both.bind(null),
  '&& beside a value that changes': (p) => both(p).and(p.grams.lt(Math.random())),
  '?: on values inside a helper': (p) => p.grams.gt(limitFor(p)),
  '?: on a condition that is also used': (p) => {
    const heavy = p.grams.gt(500);
    return heavy.and(heavy ? p.id.eq(2) : p.id.eq(1));
  },
  '&& in a subquery': (p) =>
    p.id.isIn(
      all()
        .where((inner) => both(inner))
        .select('id'),
    ),
};

describe("JavaScript's logic on a condition", () => {
  it.each(Object.entries(mistakes))('is refused: %s', (_, callback) => {
    expect(() => all().where(callback)).toThrow(ValidationError);
    expect(() => all().where(callback)).toThrow(REFUSAL);
  });

  describe.each(['&&', '||', '?:'])('with %s', (name) => {
    const callback = mistakes[name];

    it('is refused in every clause', () => {
      const clauses = [
        () => all().whereNot(callback),
        () => all().prewhere(callback),
        () => all().having(callback),
        () => all().qualify(callback),
        () => all().groupBy(callback),
        () => all().orderBy(callback),
        () => all().limitBy(1, callback),
        () => all().leftJoin(Parcel, 'other', callback),
      ];
      for (const clause of clauses) expect(clause).toThrow(REFUSAL);
    });

    it('changes no row', async () => {
      await expect(parcels.delete(callback)).rejects.toThrow(REFUSAL);
      await expect(parcels.update(callback, { grams: 1 })).rejects.toThrow(REFUSAL);
      await expect(parcels.update({ id: 1 }, { fragile: callback })).rejects.toThrow(REFUSAL);
      expect(await parcels.find({ order: { id: 'ASC' } })).toEqual(stored);
    });
  });

  it('is refused in selected items, on joined tables and on the names of items', () => {
    const counted = all().select((p) => ({ depot: p.depot, n: F.count() }));
    const queries = [
      () => all().select((p) => ({ size: p.grams.gt(500) ? 'large' : 'small' })),
      () => all().select((p) => ({ limit: limitFor(p) })),
      () => all().select((p) => ({ n: F.countIf(inNorth(p) && isHeavy(p)) })),
      () => all().select((p) => ({ n: F.countIf(p.id.eq(1) || p.id.eq(2)) })),
      () => all().innerJoin(Parcel, 'o', (p, { o }) => o.id.eq(p.id) || o.grams.eq(p.grams)),
      () => counted.having((_, { n }) => n.gt(1) || n.eq(0)),
      () => counted.having(() => F.count().gt(1) || F.count().eq(0)),
    ];
    for (const query of queries) expect(query).toThrow(REFUSAL);
  });

  it("is refused in an entity's own expressions", async () => {
    const declare = async (): Promise<void> => {
      @Table('flags')
      @Engine('Memory')
      class Flags {
        @Column(t.UInt8) id!: number;
        @Column(t.Bool, { materialized: (f: Columns<Flags>) => f.id.gt(1) && f.id.lt(5) }) isLow!: boolean;
      }
      await db.createTable(Flags);
    };
    await expect(declare()).rejects.toThrow(REFUSAL);
  });
});

describe.each([true, false])('a callback that chooses by a flag, which is %p', (flag) => {
  const search = (p: Row, text?: string): Condition | undefined => (text ? p.depot.eq(text) : undefined);
  const pick = (p: Row): Condition => {
    const [north, heavy] = [inNorth(p), isHeavy(p)];
    return flag ? north : heavy;
  };
  const choices: Record<string, Callback> = {
    'with ?:': (p) => (flag ? inNorth(p) : isHeavy(p)),
    'among conditions that it has made': (p) => {
      const north = p.depot.eq('north');
      const heavy = p.grams.gt(500);
      return flag ? north : heavy;
    },
    'in a helper': (p) => pick(p),
    'beside a value that changes': (p) => pick(p).and(p.grams.gt(Math.random())),
    'from a table of conditions': (p) => ({ true: inNorth(p) })[String(flag)] || p.grams.gt(500),
    'with && and ||': (p) => (flag && p.depot.eq('north')) || p.grams.gt(500),
    'with a fallback for a helper': (p) => search(p, flag ? 'north' : undefined) || isHeavy(p),
    'with ??': (p) => (flag ? inNorth(p) : undefined) ?? isHeavy(p),
    'with filter(Boolean)': (p) => F.and(...([flag && inNorth(p), !flag && isHeavy(p)].filter(Boolean) as Condition[])),
    'by adding to a condition that may be missing': (p) => {
      let found: Condition | undefined;
      for (const id of flag ? [1, 2] : [2, 3]) found = found ? found.or(p.id.eq(id)) : p.id.eq(id);
      return found!;
    },
    'from a list, with a name that hides the columns': (p) =>
      p.id.isIn(stored.filter((p) => (flag ? p.depot === 'north' : !p.fragile)).map(({ id }) => id)),
    'with a Set of its own': (p) => F.or(new Set([flag]).has(false) || p.id.lt(3)).and(p.id.gt(flag ? 0 : 1)),
    'and leaves a Bool column unused': ({ fragile, depot, grams }) =>
      flag ? depot.eq('north') : grams.gt(500).or(fragile.isNull()),
  };

  it.each(Object.entries(choices))('works %s', async (_, callback) => {
    const found = await all().where(callback).orderBy('id').getMany();
    expect(found.map(({ id }) => id)).toEqual(flag ? [1, 2] : [2, 3]);
  });
});

describe('a callback', () => {
  it('runs once when it uses all that it makes', () => {
    const queue = [1, 2];
    all().where((p) => (queue.length > 0 ? p.id.eq(queue.shift()!) : p.fragile));
    expect(queue).toEqual([2]);
  });

  it('keeps the items of an iterator when it is run again', async () => {
    const ids = [1, 3].values();
    const query = all().where((p) => [p.id.isIn(ids), p.id.eq(2)][0]);
    expect(await query.getCount()).toBe(2);
  });
});

describe("an aggregate of a property's name", () => {
  const byName = F.uniq('depot');

  it.each<[string, () => unknown]>([
    ['in an item', () => all().select(() => ({ n: F.uniq('depot') }))],
    ['made beforehand', () => all().select(() => ({ n: byName.plus(1) }))],
    ['without a callback', () => all().orderBy(F.max('grams'))],
    ['as the column is named', () => all().select(() => ({ n: F.uniqExact('depot_name') }))],
    ['after an alias', () => all().select(() => ({ n: F.count('parcel.id') }))],
    ['as a later argument', () => all().select((p) => ({ n: F.argMax(p.id, 'grams') }))],
    ['with parameters and a condition', () => all().select((p) => ({ n: F.topKIf(3)('depot', p.fragile) }))],
    ['over a window', () => all().select(() => ({ n: F.lag('depot').over() }))],
    [
      'of a selected item',
      () =>
        all()
          .select((p) => ({ kilos: p.grams }))
          .having(() => F.max('kilos').gt('a')),
    ],
    [
      'of a joined table',
      () =>
        all()
          .crossJoin(
            all().select((p) => ({ other: p.id })),
            'o',
          )
          .select(() => ({ n: F.uniq('other') })),
    ],
  ])('is refused %s', (_, query) => {
    expect(query).toThrow(/is a piece of text.*Pass the column/);
  });

  it('leaves other text alone', async () => {
    const query = all().select((p) => ({
      rows: F.count('*'),
      label: F.any('total'),
      name: F.any(sql`${'depot'}`),
      length: F.max(F.length('depot')),
      named: F.countIf(p.depot.eq('depot')),
    }));
    expect(await query.getOne()).toEqual({ rows: 3, label: 'total', name: 'depot', length: 5, named: 0 });
  });
});

import { typeErrors } from '../support/type-errors';

const range = (length: number) => [...Array(length).keys()];
const WIDE_TYPES = [
  ['t.UInt32', 'number'],
  ["'Nullable(String)'", 'string | null'],
  ['t.Int64', 'bigint'],
  ['t.DateTime', 'Date'],
];

const prelude = `
  import { Between, Column, Contains, DataSource, Engine, F, In, Index, Model, MoreThan, Not, sql, t, type Columns } from '../src';
  import { Order, Person } from './query/people';
  const db = new DataSource();
  const people = db.getRepository(Person);
  const query = people.createQueryBuilder();
`;

const compiling = {
  entities: `
    expectType<Person[]>()(await people.findBy({ height: MoreThan(1), name: Not(Contains('a')), passport: In([1, null]) }));
    expectType<Person | null>()(await query.where({ seen: Between(new Date(), '2030-01-01') }).getOne());
    expectType<{ id: number; name: string }[]>()(await query.select('id', 'name').getMany());`,
  'selected items': `
    const rows = query
      .select((p) => ({ city: p.city, people: F.count(), tallest: F.max(p.height), passport: F.any(p.passport), raw: sql\`1\`, typed: sql\`1\`.as(t.Int64) }))
      .having((_, { people }) => people.gt(1))
      .orderBy('people', 'DESC');
    type Row = { city: string; people: number; tallest: number; passport: number | null; raw: unknown; typed: bigint };
    expectType<Row[]>()(await rows.getMany());
    expectType<Row[]>()((await rows.paginate()).items);
    for await (const row of rows) expectType<Row>()(row);
    expectType<{ most: number }[]>()(await db.from(rows).select((r) => ({ most: F.max(r.people) })).getMany());`,
  sums: `
    const orders = db.getRepository(Order);
    expectType<[number, bigint, string]>()([await people.sum('passport'), await orders.sum('id'), await orders.sum('total')] as const);
    expectType<Date | null>()(await people.maximum('seen'));`,
  joins: `
    const inner = query.innerJoin(Order, 'o', (p, { o }) => p.id.eq(o.personId)).select((p, { o }) => ({ name: p.name, total: o.total }));
    expectType<{ name: string; total: string }[]>()(await inner.getMany());
    const left = query.leftJoin(Order, 'o', (p, { o }) => p.id.eq(o.personId)).select((p, { o }) => ({ name: p.name, total: o.total, tags: o.tags, sum: F.sum(o.id) }));
    expectType<{ name: string; total: string | null; tags: string[]; sum: bigint | null }[]>()(await left.getMany());
    const full = query.fullJoin(Order, 'o', (p, { o }) => p.id.eq(o.personId)).select((p, { o }) => ({ name: p.name, at: o.at }));
    expectType<{ name: string | null; at: Date | null }[]>()(await full.getMany());
    expectType<{ tag: string }[]>()(await query.arrayJoin('tags', 'tag').select((_, { tag }) => ({ tag })).getMany());`,
  unions: `
    const rows = query.select((p) => ({ kind: 'a' as const, n: p.id })).unionAll(query.select((p) => ({ kind: 'b' as const, n: p.passport })));
    expectType<{ kind: 'a' | 'b'; n: number | null }[]>()(await rows.getMany());
    expectType<Person[]>()(await query.unionAll(query).getMany());`,
  'set operators, sources and recursion': `
    const ids = query.select((p) => ({ id: p.id }));
    const passports = query.select((p) => ({ id: p.passport }));
    for (const rows of [ids.union(passports), ids.intersect(passports), ids.except(passports)]) expectType<{ id: number | null }[]>()(await rows.getMany());
    const numbers = sql\`numbers(3)\`.rows({ number: t.UInt64 });
    expectType<{ number: bigint }[]>()(await db.from(numbers).getMany());
    expectType<{ n: bigint | null }[]>()(await query.leftJoin(numbers, 'n', (p, { n }) => p.id.eq(n.number)).select((_, { n }) => ({ n: n.number })).getMany());
    const tree = db.recursive(query.select((p) => ({ id: p.id, depth: 0 })), (self) => self.select((s) => ({ id: F.nullIf(s.id, 1), depth: s.depth.plus(1) })));
    expectType<{ id: number | null; depth: number }[]>()(await tree.getMany());
    expectType<{ items: { id: number }[]; next: string | null }>()(await ids.groupingSets(['id'], []).interpolate({ id: (row) => row.id.plus(1) }).paginateByCursor());`,
  'subqueries as values': `
    const rows = query.select(() => ({ one: query.select('id'), two: query.select('id', 'name') }));
    expectType<{ one: number | null; two: unknown }[]>()(await rows.getMany());`,
  'generic services': `
    const store = async <T extends object>(repository: import('../src').Repository<T>, row: T): Promise<T> => {
      await Promise.all([repository.insert([row]), repository.createWriter().write(row)]);
      return repository.save(row);
    };
    const some = <K extends 'id' | 'name'>(key: K): Promise<Pick<Person, K>[]> => query.select(key).getMany();
    expectType<Person>()(await store(people, new Person()));`,
  'raw queries': `
    expectType<Person[]>()(await db.query('', { entity: Person }));
    expectType<{ n: number }[]>()(await db.query<{ n: number }>(''));`,
  'column types': `
    enum Level { Low, High }
    enum Colour { Red = 'red', Blue = 'blue' }
    const codes = { on: 1, off: 2 };
    expectType<Level>()(t.Enum8(Level).defaultValue);
    expectType<Colour>()(t.Enum8(Colour).defaultValue);
    expectType<'on' | 'off'>()(t.Enum8(codes).defaultValue);
    expectType<'x'>()(t.Enum8({ x: 1 }).defaultValue);
    @Engine('MergeTree', { orderBy: ['id', (e) => F.toDate(e.at)] })
    @Index('by_id', { on: ['id', 'level'], type: 'minmax' })
    class Every extends Model {
      @Column('UInt64') id!: bigint;
      @Column("DateTime64(3, 'UTC')") at!: Date;
      @Column('Map(String, Array(Nullable(UInt8)))') map!: Record<string, (number | null)[]>;
      @Column(t.Enum8(Level), { default: Level.Low }) level!: Level;
      @Column(t.Enum8(['a', 'b'])) label!: 'a' | 'b';
      @Column(t.Map(t.String, t.Int64), { default: { hits: 1 } }) counts!: Record<string, bigint>;
      @Column(t.Tuple({ at: t.DateTime }), { default: { at: '2024-01-01' } }) first!: { at: Date };
      @Column(t.Int64.asNumber()) optional?: number;
      @Column(t.Array(t.String)) frozen!: readonly string[];
      @Column(t.UInt16, { materialized: (e: Columns<Every>) => F.toYear(e.at) }) readonly year!: number;
    }
    expectType<Every>()(Every.create({ id: 1, at: '2024-01-01' }));`,
  'an entity of 120 columns and a query of 40 items': `
    @Engine('MergeTree', { orderBy: ['c0'] })
    class Wide { ${range(120)
      .map((n) => `@Column(${WIDE_TYPES[n % 4][0]}) c${n}!: ${WIDE_TYPES[n % 4][1]};`)
      .join('\n')} }
    const rows = await db.from(Wide)
      .leftJoin(Wide, 'w', (p, { w }) => p.c0.eq(w.c4))
      .where({ c1: 'a', c118: MoreThan(1n) })
      .select((p, { w }) => ({ ${range(40)
        .map((n) => `i${n}: ${n % 2 ? `F.max(w.c${n})` : `p.c${n}`}`)
        .join()} }))
      .having((_, { i39 }) => i39.gt(new Date()))
      .orderBy('i38')
      .getMany();
    expectType<[bigint, Date | null]>()([rows[0].i38, rows[0].i39] as const);`,
};

const wrongType = /the property must have the type of its column/;
const failing: Record<string, [code: string, error: RegExp]> = {
  'a number for a UInt64': ["class A { @Column('UInt64') id!: number }", wrongType],
  'a Date for a Date column': ['class A { @Column(t.Date) day!: Date }', wrongType],
  'a Nullable without null': ['class A { @Column(t.Nullable(t.String)) name!: string }', wrongType],
  'null without a Nullable': ["class A { @Column('String') name!: string | null }", wrongType],
  'wrong items': ["class A { @Column('Array(Int64)') ids!: number[] }", wrongType],
  'a default of another type': ['class A { @Column(t.UInt8, { default: true }) n!: number }', /No overload/],
  'a sorting key that names no property': [
    "@Engine('MergeTree', { orderBy: ['di'] }) class A { @Column(t.UInt8) id!: number }",
    /"di"/,
  ],
  'an index on no property': [
    "@Index('i', { on: 'di', type: 'minmax' }) class A { @Column(t.UInt8) id!: number }",
    /"di"/,
  ],
  'an unknown property in a filter': ['people.findBy({ age: 1 })', /'age'/],
  'an operator of another type': ['people.findBy({ id: MoreThan(new Date()) })', /FindOperator/],
  'text matching on a number': ["people.findBy({ id: Contains('1') })", /FindOperator/],
  'a comparison with another type': ["query.where((p) => p.height.gt('tall'))", /not assignable/],
  'a bare string as a list': ["query.where((p) => p.name.isIn('Ada'))", /not assignable/],
  'an unknown sort key': ["query.orderBy('age')", /"age"/],
  'a property that was not selected': ["(await query.select('id').getMany())[0].name", /'name' does not exist/],
  'a join that was not made': ['query.where((_, { o }) => o.id.eq(1))', /'o' does not exist/],
  'an unknown property in an insert': ['people.insert({ age: 1 })', /'age'/],
  'an item that cannot be interpolated': ["query.select('id').interpolate('name')", /"name"/],
  // An error shows a type as a tooltip does.
  'a row as text, and shows its properties': [
    'const text: string = await query.select((p) => ({ id: p.id, people: F.count() })).getOneOrFail()',
    /Type '\{ id: number; people: number; \}'/,
  ],
  'a united row as text, and shows its properties': [
    "const text: string = await query.select('id').unionAll(db.from(Order).select('id')).getOneOrFail()",
    /Type '\{ id: number \| bigint; \}'/,
  ],
  'a picked row as text, and shows its properties': [
    "const text: string = await query.select('id').getOneOrFail()",
    /Type '\{ id: number; \}'/,
  ],
  "TypeORM's andWhere": ['query.andWhere({ id: 1 })', /'andWhere' does not exist/],
};

const snippets = Object.fromEntries(
  Object.entries({ ...compiling, ...failing }).map(([name, entry]) => [
    name,
    `async function run() { ${[entry].flat()[0]} }`,
  ]),
);

describe.each([true, false])('the compiler, with experimentalDecorators %s,', (experimentalDecorators) => {
  let errors: Record<string, string[]>;
  beforeAll(
    () => void (errors = typeErrors(snippets, { prelude, compilerOptions: { experimentalDecorators } })),
    120_000,
  );

  it.each(Object.keys(compiling))('knows the types of %s', (name) => {
    expect(errors[name]).toEqual([]);
  });

  it.each(Object.keys(failing))('refuses %s', (name) => {
    expect(errors[name].join('\n')).toMatch(failing[name][1]);
  });
});

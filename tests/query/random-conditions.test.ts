import fc from 'fast-check';
import { Column, Engine, Table, t, type Columns, type Condition, type Expression } from '../../src';
import { useDatabase } from '../support/database';
import { engines } from '../support/engines';
import { idsOf } from './people';

@Table('samples')
@Engine('MergeTree', { orderBy: ['small', 'text'] })
class Sample {
  @Column(t.UInt32) id!: number;
  @Column(t.Int8) small!: number;
  @Column(t.Nullable(t.Int64)) big!: bigint | null;
  @Column(t.Nullable(t.Float32)) ratio!: number | null;
  @Column(t.String) text!: string;
  @Column(t.Nullable(t.String)) note!: string | null;
  @Column(t.DateTime) at!: Date;
}

interface Check {
  build(columns: Columns<Sample>): Condition;
  holds(row: Sample): boolean;
}

const words = fc.string({ unit: fc.constantFrom(..."aB%_\\'"), maxLength: 3 });
const orNull = <T>(values: fc.Arbitrary<T>) => fc.option(values, { freq: 4 });
const values = {
  small: fc.constantFrom(-128, -1, 0, 1, 2, 127),
  big: orNull(fc.constantFrom(-(2n ** 63n), -1n, 0n, 2n ** 53n, 2n ** 53n + 1n)),
  ratio: orNull(fc.constantFrom(-0.1, 0, 0.1, 1.61, 1e10)),
  text: words,
  note: orNull(words),
  at: fc.integer({ min: 1e9, max: 1e9 + 4 }).map((seconds) => new Date(seconds * 1000)),
};
const bounds = {
  ...values,
  small: fc.constantFrom(-300, -128, -0.5, 0, 1.5, 127, 300),
  at: fc.integer({ min: 1e12, max: 1e12 + 4000 }).map((ms) => new Date(ms)),
};
type Name = keyof typeof values;

const same = (left: unknown, right: unknown) => left?.valueOf() === right?.valueOf();
const INEQUALITIES = {
  gt: (a: never, b: never) => a > b,
  gte: (a: never, b: never) => a >= b,
  lt: (a: never, b: never) => a < b,
  lte: (a: never, b: never) => a <= b,
};
const MATCHES = {
  contains: (a: string, b: string) => a.includes(b),
  startsWith: (a: string, b: string) => a.startsWith(b),
  endsWith: (a: string, b: string) => a.endsWith(b),
  iContains: (a: string, b: string) => a.toLowerCase().includes(b.toLowerCase()),
  iExact: (a: string, b: string) => a.toLowerCase() === b.toLowerCase(),
};

function check(name: Name, method: string, operand: unknown, holds: (value: never) => boolean): Check {
  const build = (columns: Columns<Sample>) => (columns[name] as Expression)[method as 'eq'](operand);
  return { build, holds: (row) => holds(row[name] as never) };
}

const tests = fc.constantFrom(...(Object.keys(values) as Name[])).chain((name) => {
  const value: fc.Arbitrary<unknown> = values[name];
  const bound = (bounds[name] as fc.Arbitrary<unknown>).filter((given) => given !== null);
  const withOperand = (methods: Record<string, (a: never, b: never) => boolean>, operands: fc.Arbitrary<unknown>) =>
    fc
      .tuple(fc.constantFrom(...Object.keys(methods)), operands)
      .map(([method, operand]) =>
        check(name, method, operand, (found) => found !== null && methods[method](found, operand as never)),
      );
  return fc.oneof(
    value.map((operand) => check(name, 'eq', operand, (found) => same(found, operand))),
    value.map((operand) => check(name, 'ne', operand, (found) => !same(found, operand))),
    fc
      .array(value, { maxLength: 3 })
      .map((list) => check(name, 'isIn', list, (found) => list.some((item) => same(found, item)))),
    fc
      .array(value, { maxLength: 3 })
      .map((list) => check(name, 'isNotIn', list, (found) => !list.some((item) => same(found, item)))),
    withOperand(INEQUALITIES, bound),
    name === 'text' || name === 'note' ? withOperand(MATCHES, words) : withOperand(INEQUALITIES, bound),
  );
});

const { condition } = fc.letrec<{ condition: Check }>((tie) => ({
  condition: fc.oneof(
    { maxDepth: 4 },
    tests,
    tie('condition').map((inner): Check => ({ build: (p) => inner.build(p).not(), holds: (row) => !inner.holds(row) })),
    fc.tuple(tie('condition'), tie('condition'), fc.boolean()).map(([a, b, isAnd]): Check => ({
      build: (p) => a.build(p)[isAnd ? 'and' : 'or'](b.build(p)),
      holds: (row) => (isAnd ? a.holds(row) && b.holds(row) : a.holds(row) || b.holds(row)),
    })),
  ),
}));

describe.each(engines)('random conditions on $name', (engine) => {
  const db = useDatabase(engine, { entities: [Sample] });
  const samples = db.getRepository(Sample);
  const rows = fc.sample(fc.record(values), 200).map((row, id) => ({ ...row, id }));
  beforeAll(() => samples.insert(rows));

  it('find the rows that a JavaScript filter finds', async () => {
    await fc.assert(
      fc.asyncProperty(condition, condition, async (kept, dropped) => {
        const query = samples.createQueryBuilder().where(kept.build).whereNot(dropped.build).orderBy('id');
        const expected = idsOf(rows.filter((row) => kept.holds(row) && !dropped.holds(row)));
        expect([query.getSql(), idsOf(await query.getMany())]).toEqual([query.getSql(), expected]);
      }),
    );
  });

  it('are counted as getMany gives them, whatever the other clauses', async () => {
    const size = fc.option(fc.nat(12), { nil: undefined });
    const clauses = fc.record({
      distinct: fc.boolean(),
      grouped: fc.boolean(),
      limitBy: size,
      limit: size,
      offset: size,
    });
    await fc.assert(
      fc.asyncProperty(condition, clauses, async ({ build }, { distinct, grouped, limitBy, limit, offset }) => {
        const query = samples
          .createQueryBuilder()
          .where(build)
          .select('small', 'text')
          .when(distinct, (builder) => builder.distinct())
          .when(grouped, (builder) => builder.groupBy('small', 'text'))
          .when(limitBy, (builder, count) => builder.limitBy(count, 'small'))
          .when(limit !== undefined, (builder) => builder.limit(limit!))
          .when(offset, (builder, count) => builder.offset(count));
        const { length } = await query.getMany();
        expect([await query.getCount(), await query.getExists()]).toEqual([length, length > 0]);
      }),
    );
  });
});

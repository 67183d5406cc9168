import fc from 'fast-check';
import { Column, Engine, F, QueryError, Table, t, ValidationError, type Columns, type Expression } from '../../../src';
import { useDatabase } from '../../support/database';
import { embedded } from '../../support/engines';
import { runs } from '../../support/run-mode';

/** A number as a count of 10^-scale. */
interface Exact {
  readonly units: bigint;
  readonly scale: number;
  readonly isDecimal: boolean;
}

@Table('amounts')
@Engine('Memory')
class Amounts {
  @Column(t.UInt32) id!: number;
  @Column(t.Int8) tiny!: number;
  @Column(t.Int32) int!: number;
  @Column(t.UInt32) count!: number;
  @Column(t.Int64) long!: bigint;
  @Column(t.Nullable(t.UInt64)) bytes!: bigint | null;
  @Column(t.Int128) wide!: bigint;
  @Column(t.UInt64.asString()) serial!: string;
  @Column(t.Decimal(9, 2)) small!: string;
  @Column(t.Nullable(t.Decimal(18, 4))) price!: string | null;
  @Column(t.Decimal(18, 12)) rate!: string;
  @Column(t.Decimal(38, 18)) tokens!: string;
  @Column(t.Decimal(38, 0)) whole!: string;
  @Column(t.Decimal(76, 20)) huge!: string;
}

type Name = Exclude<keyof Amounts, 'id'>;
type Method = 'plus' | 'minus' | 'times' | 'dividedBy' | 'modulo';
type Right = { column: Name } | { value: number | bigint | string };

const db = useDatabase(embedded, { entities: [Amounts] });
const ten = (power: number): bigint => 10n ** BigInt(power);

function exact(value: unknown, isDecimal = false): Exact {
  const [, digits, fraction = '', exponent = '0'] = /^(-?\d+)(?:\.(\d+))?(?:e([+-]\d+))?$/.exec(String(value))!;
  const scale = fraction.length - Number(exponent);
  return {
    units: BigInt(digits + fraction) * ten(Math.max(0, -scale)),
    scale: Math.max(0, scale),
    isDecimal: isDecimal || scale > 0,
  };
}

function print({ units, scale }: Exact): string {
  const digits = String(units < 0n ? -units : units).padStart(scale + 1, '0');
  return `${units < 0n ? '-' : ''}${digits.slice(0, digits.length - scale)}${scale > 0 ? `.${digits.slice(-scale)}` : ''}`;
}

/** As on paper. A quotient is cut at the larger scale. */
function evaluate(left: Exact, method: Method, right: Exact): Exact {
  if (method === 'times') return { units: left.units * right.units, scale: left.scale + right.scale, isDecimal: true };
  const scale = Math.max(left.scale, right.scale);
  const [a, b] = [left, right].map((side) => side.units * ten(scale - side.scale));
  const units =
    method === 'plus' ? a + b : method === 'minus' ? a - b : method === 'modulo' ? a % b : (a * ten(scale)) / b;
  return { units, scale, isDecimal: true };
}

/** Small values, the largest ones, and all sizes between. None is zero. */
function upTo(max: bigint, min = -max): fc.Arbitrary<bigint> {
  const anySize = fc
    .integer({ min: 1, max: String(max).length })
    .chain((digits) => fc.bigInt(-ten(digits), ten(digits)));
  return fc
    .oneof(fc.constantFrom(min, max), anySize, anySize)
    .map((value) => (value < min || value > max || value === 0n ? 7n : value));
}

const decimals = (precision: number, scale: number): fc.Arbitrary<string> =>
  upTo(ten(precision) - 1n).map((units) => print({ units, scale, isDecimal: true }));

const amounts = fc.record({
  tiny: upTo(127n, -128n).map(Number),
  int: upTo(2n ** 31n - 1n, -(2n ** 31n)).map(Number),
  count: upTo(2n ** 32n - 1n, 0n).map(Number),
  long: upTo(2n ** 63n - 1n),
  bytes: upTo(2n ** 64n - 1n, 0n),
  wide: upTo(2n ** 127n - 1n),
  serial: upTo(2n ** 64n - 1n, 0n).map(String),
  small: decimals(9, 2),
  price: decimals(18, 4),
  rate: decimals(18, 12),
  tokens: decimals(38, 18),
  whole: decimals(38, 0),
  huge: decimals(76, 20),
});

const stored = fc.sample(amounts, 200).map((row, id) => ({ ...row, id }));
const rows = fc.constantFrom(...stored);
beforeAll(() => db.getRepository(Amounts).insert(stored));

const DECIMALS: Name[] = ['small', 'price', 'rate', 'tokens', 'whole', 'huge'];
const INTEGERS: Name[] = ['tiny', 'int', 'count', 'long', 'bytes', 'wide'];
const methods = fc.constantFrom<Method>('plus', 'minus', 'times', 'dividedBy', 'modulo');
const fractions = fc.constantFrom(0.5, -0.25, 0.07, 1.075, 1e-7, 123456.789, '0.125', '-99999999999.99');
const computed = fc.constantFrom(1 / 3, 1 - 0.07, -Math.PI);
const wholes = fc.constantFrom(2, -3, 86400, 4294967297, 2n ** 64n - 1n, -(2n ** 62n), 1e21);
const columns = (names: Name[]): fc.Arbitrary<Right> => fc.constantFrom(...names).map((column) => ({ column }));
const values = (...given: fc.Arbitrary<number | bigint | string>[]): fc.Arbitrary<Right> =>
  fc.oneof(...given).map((value) => ({ value }));

const valueIn = (row: Amounts, right: Right): Exact =>
  'column' in right ? exact(row[right.column]) : exact(right.value);
const apply = (left: Expression, method: Method, right: Right, p: Columns<Amounts>): Expression =>
  left[method]('column' in right ? p[right.column] : right.value);

async function select(row: Amounts, item: (p: Columns<Amounts>) => Expression): Promise<unknown> {
  const query = db.from(Amounts).where({ id: row.id });
  return (await query.select((p) => ({ value: item(p) })).getOneOrFail()).value;
}

const size = ({ units }: Exact): number => String(units).replace('-', '').length;

it('arithmetic with a decimal is exact, unless no decimal holds the result', async () => {
  const rights = fc.oneof(columns([...DECIMALS, ...INTEGERS]), values(fractions, computed, wholes));
  const starts = fc.oneof(
    fc.tuple(fc.constantFrom(...DECIMALS), methods, rights),
    fc.tuple(fc.constantFrom(...INTEGERS), methods, columns(DECIMALS)),
    fc.tuple(fc.constant<Name>('serial'), methods, values(fractions, computed)),
  );
  const more = fc.array(fc.tuple(methods, rights), { maxLength: 2 });
  await fc.assert(
    fc.asyncProperty(rows, starts, more, fc.boolean(), async (row, [name, ...first], others, isSummed) => {
      const steps = [first, ...others];
      const results = [exact(row[name])];
      for (const [method, right] of steps) results.push(evaluate(results.at(-1)!, method, valueIn(row, right)));
      const start = (p: Columns<Amounts>): Expression => (isSummed ? F.sum(p[name] as Expression).over() : p[name]);
      const build = (p: Columns<Amounts>): Expression =>
        steps.reduce((left, [method, right]) => apply(left, method, right, p), start(p));
      const found = await select(row, build).catch((error: unknown) => error);
      const isTooLong = results.some((result, index) => {
        const operands = index === 0 ? [] : [results[index - 1], valueIn(row, steps[index - 1][1])];
        return (
          result.scale > (steps[index - 1]?.[0] === 'modulo' ? 38 : 76) ||
          size(result) > 76 ||
          operands.some((one) => size(one) + result.scale - one.scale > 76)
        );
      });
      // Two columns of at most 18 digits are left as they are by hand, where the server reports an overflow.
      const overflows = results.some(
        (result) => size(result) + (steps.some(([method]) => method === 'dividedBy') ? 6 : 0) > 18,
      );
      const isReported = found instanceof QueryError && found.code === 407;
      const longestDivisor = Math.max(...steps.map(([, right]) => size(valueIn(row, right))));
      const hasColumn = steps.some(([, right]) => 'column' in right);
      if (found instanceof QueryError && /divisor has 76 digits/.test(found.message))
        return expect(longestDivisor).toBeGreaterThanOrEqual(75);
      if ((isTooLong && (isReported || found instanceof ValidationError)) || (overflows && hasColumn && isReported))
        return;
      expect(found).toBe(print(results.at(-1)!));
    }),
    { numRuns: runs(120) },
  );
});

it('a 64-bit integer and a fraction give a bigint where that is whole, and else the nearest number', async () => {
  const exactMethods = fc.constantFrom<Method>('plus', 'minus', 'times', 'modulo');
  const more = fc.array(fc.tuple(exactMethods, fc.oneof(values(fractions, wholes), columns(['long', 'bytes']))), {
    maxLength: 1,
  });
  const names = fc.constantFrom<Name>('long', 'bytes', 'wide');
  await fc.assert(
    fc.asyncProperty(rows, names, fc.tuple(exactMethods, values(fractions)), more, async (row, name, first, others) => {
      const steps = [first, ...others];
      const result = steps.reduce(
        (left, [method, right]) => evaluate(left, method, valueIn(row, right)),
        exact(row[name]),
      );
      const found = select(row, (p) =>
        steps.reduce<Expression>((left, [method, right]) => apply(left, method, right, p), p[name]),
      );
      const nearest = Number(print(result));
      if (result.units % ten(result.scale) === 0n) expect(await found).toBe(result.units / ten(result.scale));
      else if (Math.abs(nearest) <= Number.MAX_SAFE_INTEGER) expect(await found).toBe(nearest);
      else await expect(found).rejects.toThrow(/beyond 2\^53/);
    }),
    { numRuns: runs(50) },
  );
});

it('the remainder of integers has the sign of the dividend, whatever their types', async () => {
  const divisors = fc.oneof(columns(INTEGERS), values(wholes.filter((value) => value !== 1e21)));
  await fc.assert(
    fc.asyncProperty(rows, fc.constantFrom(...INTEGERS), divisors, async (row, name, right) => {
      const expected = BigInt(row[name]!) % valueIn(row, right).units;
      expect(String(await select(row, (p) => apply(p[name], 'modulo', right, p)))).toBe(String(expected));
    }),
    { numRuns: runs(50) },
  );
});

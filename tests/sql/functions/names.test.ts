import { inspect } from 'node:util';
import fc from 'fast-check';
import { Column, Engine, F, QueryError, Table, t, ValidationError, type Columns, type Expression } from '../../../src';
import { isAggregateFunction } from '../../../src/sql/functions/aggregates/names';
import { useDatabase } from '../../support/database';
import { embedded } from '../../support/engines';
import { projectRoot } from '../../support/folders';
import { run } from '../../support/run';

@Table('notes')
@Engine('Memory')
class Note {
  @Column(t.UInt8) id!: number;
  @Column(t.String) text!: string;
  @Column(t.Array(t.UInt8)) marks!: number[];
}

const db = useDatabase(embedded, { entities: [Note] });
const byName = F as unknown as Record<string, (...args: unknown[]) => Expression>;
const selecting = (item: (p: Columns<Note>) => Expression) => db.from(Note).select((p) => ({ value: item(p) }));
const first = async (item: (p: Columns<Note>) => Expression) => (await selecting(item).getOneOrFail()).value;

beforeAll(async () => {
  await db.getRepository(Note).insert([
    { id: 1, text: 'Robert', marks: [1, 2] },
    { id: 3, text: 'Ada', marks: [4] },
  ]);
});

describe("the engine's functions", () => {
  const listed = (): Promise<{ name: string; is_aggregate: number }[]> =>
    db.query("SELECT name, is_aggregate FROM system.functions WHERE NOT startsWith(name, '_')");

  it('are those that the editor completes', async () => {
    const result = await run(process.execPath, ['scripts/generate-function-names.js', '--check'], { cwd: projectRoot });
    expect(result).toMatchObject({ status: 0, stderr: '' });
  });

  it('can all be called by name', async () => {
    const names = (await listed()).map(({ name }) => name);
    expect(names.length).toBeGreaterThan(1500);
    expect(names.filter((name) => typeof byName[name] !== 'function')).toEqual([]);
    expect(
      names.filter(
        (name) =>
          !selecting((p) => F.call(name, p.id))
            .getSql()
            .includes(`${name}(`),
      ),
    ).toEqual([]);
  });

  it('are told apart as aggregates or not, as the engine does', async () => {
    const wrong = (await listed()).filter(({ name, is_aggregate }) => isAggregateFunction(name) !== !!is_aggregate);
    expect(wrong).toEqual([]);
  });
});

describe('a function without known types', () => {
  it('gives what its wire type says, or what as() declares', async () => {
    expect(await first((p) => F.soundex(p.text))).toBe('R163');
    expect(await first((p) => F.byteSize(p.id))).toBe(1n);
    expect(await first((p) => F.byteSize(p.id).as(t.UInt8))).toBe(1);
  });

  it('takes a lambda', async () => {
    expect(await first((p) => F.arrayFill((x) => x.lt(2), p.marks))).toEqual([1, 1]);
    expect(await first((p) => F.arrayFold((sum, x) => sum.plus(x), p.marks, F.toUInt64(10)))).toBe(13n);
    expect(await first(() => F.mapSort((_, value) => value, { b: 2 }))).toEqual({ b: 2 });
    expect(await first(() => F.mapFilter((_, value) => value.gt(1), { a: 1, b: 2 }))).toEqual({ b: 2 });
  });

  it("takes an aggregate's parameters in a call of their own", async () => {
    expect(await first((p) => F.quantileExactLow(0.9)(p.id))).toBe(3);
    expect(await first((p) => F.sumResample(0, 4, 2)(p.id, p.id))).toEqual([1n, 3n]);
    expect(await first((p) => F.sumMapFiltered([4])(p.marks, p.marks))).toEqual([[4], [4n]]);
    expect(await first((p) => F.parametric('uniqCombined', 12)(p.id))).toBe(2n);
  });

  it('takes several combinators, and groups by the other items', async () => {
    const query = db.from(Note).select((p) => ({ id: p.id, sum: F.sumArrayIf(p.marks, p.id.eq(1)) }));
    expect(await query.orderBy('id').getMany()).toEqual([
      { id: 1, sum: 3n },
      { id: 3, sum: 0n },
    ]);
  });

  it('is reported by the server if it does not exist', async () => {
    await expect(first(() => F.call('noSuchFunction'))).rejects.toThrow(QueryError);
  });
});

describe('a name is never SQL', () => {
  const hostile = [
    '',
    ' ',
    '1',
    'a b',
    'a.b',
    'sum(id), max',
    'x--',
    'x/*',
    'now\n',
    '`x`',
    "x'",
    'x;',
    'é',
    'x\0',
    '*',
  ];
  const keywords = ['SELECT', 'select', 'With', 'distinct', 'CASE', 'interval', 'NOT', 'COLUMNS'];

  it.each([...hostile, ...keywords])('refuses %j', (name) => {
    expect(() => F.call(name, 1)).toThrow(ValidationError);
    expect(() => F.parametric(name, 1)).toThrow(ValidationError);
    expect(() => byName[name](1)).toThrow(/is not a function's name/);
  });

  it.each([[undefined], [5], [['now']], [{ toString: () => 'now' }]])('refuses %p, which is not text', (name) => {
    expect(() => F.call(name as never)).toThrow(ValidationError);
  });

  it('refuses any other character, also beside the name of an aggregate', () => {
    const stray = fc.string({ unit: 'binary', minLength: 1, maxLength: 3 }).filter((text) => /\W/.test(text));
    fc.assert(
      fc.property(fc.constantFrom('', 'sum', 'ran'), stray, fc.constantFrom('', 'If', 'State'), (...parts) => {
        expect(() => byName[parts.join('')](1)).toThrow(ValidationError);
      }),
    );
    // The Kelvin sign becomes a k in lower case.
    expect(() => byName['ran\u212a']()).toThrow(ValidationError);
  });

  it('keeps arguments and parameters as values', async () => {
    const texts = ["'); DROP TABLE notes; --", '\\', "\\'", 'id', '$db {x:String} ?', '/*', '\0\n'];
    for (const text of texts) {
      expect(await first(() => F.concat(text, F.arrayElement(F.array(text), 1)))).toBe(text + text);
      expect(await first((p) => F.groupConcat(text)(p.text))).toBe(`Robert${text}Ada`);
    }
    await expect(first((p) => F.JSONExtract(p.text, 'UInt8) FROM notes --'))).rejects.toThrow(/UInt8/);
  });

  it('finds no member of Object on F, and does not pass for a promise', async () => {
    expect(selecting(() => byName['constructor']()).getSql()).toContain('constructor()');
    expect((await Promise.resolve(F)) === F).toBe(true);
    expect(inspect(F)).toContain('{}');
  });
});

describe('a wrong call', () => {
  const cases: [string, (p: Columns<Note>) => unknown, RegExp][] = [
    ['undefined', () => F.lower(undefined as never), /F\.lower: undefined is not a value/],
    ['an undefined parameter', (p) => F.quantile(undefined as never)(p.id), /F\.quantile: undefined is not/],
    ['an object', () => F.length(new URL('http://a') as never), /F\.length: .* has no SQL form/],
    ['a lambda that is not first', (p) => byName.arrayMap(p.marks, () => 1), /lambda can only be the first/],
    ['a lambda without a result', (p) => F.arrayMap(() => undefined, p.marks), /returns nothing/],
    ['a lambda with too many parameters', (p) => byName.arrayMap((a: 0, b: 0) => a + b, p.marks), /2 parameters/],
    ['a lambda without an array', () => byName.arrayMap(() => 1), /needs an array/],
    ['text for a condition', (p) => F.sumIf(p.id, 'id > 1' as never), /F\.sumIf: .* is not a condition/],
    ['no condition', () => byName.countIf(), /needs a condition/],
    ['no last result', (p) => F.multiIf(p.id.eq(1), 'one'), /a last one for all other rows/],
    ['branches of different kinds', (p) => F.if(p.id.eq(1), p.id, 'none'), /F\.if: .*none/],
    ['a key without a value', () => F.map('a'), /a value after each key/],
    ['a day that does not exist', () => F.toYear('2023-02-29'), /F\.toYear: .*2023-02-29/],
    ['an ambiguous day', () => F.addDays('01/02/2024', 1), /neither a day nor a timestamp/],
    ['an unknown attribute', () => F.dictGet(Note, 'Text' as never, 1), /Note\.Text.*Did you mean text/],
    ['no arguments', () => byName.nullIf(), /F\.nullIf: undefined/],
  ];

  it.each(cases)('with %s is refused before anything is sent', (_, call, message) => {
    expect(() => selecting(call as never)).toThrow(ValidationError);
    expect(() => selecting(call as never)).toThrow(message);
  });
});

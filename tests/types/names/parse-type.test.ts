import fc from 'fast-check';
import { DefinitionError } from '../../../src';
import { parseType } from '../../../src/types/names/parse-type';
import { useDatabase } from '../../support/database';
import { embedded } from '../../support/engines';
import { randomTypes, texts } from '../random-types';

const names = randomTypes.map(({ type }) => String(type));

function parsesOrRefuses(text: string): void {
  let name: string;
  try {
    name = parseType(text).name;
  } catch (error) {
    return expect(error).toBeInstanceOf(DefinitionError);
  }
  expect(parseType(name).name).toBe(name);
}

describe('the type-name parser', () => {
  const db = useDatabase(embedded, { settings: { allow_suspicious_low_cardinality_types: 1 } });

  it('reads the names that the engine prints, and prints them alike', async () => {
    for (const name of fc.sample(names, 60)) {
      const [{ printed }] = await db.query<{ printed: string }>(
        'SELECT toTypeName(defaultValueOfTypeName({name:String})) AS printed',
        { params: { name } },
      );
      expect(parseType(printed).name).toBe(name);
    }
  });

  it.each([
    [' Nullable ( Decimal64( 4 ) ) ', 'Nullable(Decimal(18, 4))'],
    ["Enum('a', 'b' = 300)", "Enum16('a' = 1, 'b' = 300)"],
    ['Tuple(\n  `a b` String,\n  c Boolean)', 'Tuple(`a b` String, c Bool)'],
    ['DateTime64', 'DateTime64(3)'],
  ])('reads %j', (text, name) => {
    expect(parseType(text).name).toBe(name);
  });

  it.each([
    "JSON(SKIP z.y, b.c Decimal32(2), SKIP REGEXP 'x\\\\d', max_dynamic_paths = 8, a UInt8, SKIP `q r`, max_dynamic_types=4)",
    'JSON(max_dynamic_paths=1024)',
    'Dynamic(max_types = 32)',
  ])('prints %s as the engine does', async (name) => {
    const select = 'SELECT toTypeName(defaultValueOfTypeName({name:String})) AS printed';
    expect(await db.query(select, { params: { name } })).toEqual([{ printed: parseType(name).name }]);
  });

  it('says how a name is spelled', () => {
    expect(() => parseType('uint8')).toThrow(/write UInt8/);
  });

  it('parses or refuses random, cut and damaged names', () => {
    const damaged = fc.tuple(names, fc.nat(), fc.nat(3), texts).map(([name, seed, length, text]) => {
      const at = seed % name.length;
      return [name.slice(0, at), name.slice(0, at) + text + name.slice(at + length), text];
    });
    fc.assert(
      fc.property(damaged, (variants) => variants.forEach(parsesOrRefuses)),
      { numRuns: 1000 },
    );
  });

  it.each([
    ['deep nesting', `${'Array('.repeat(100_000)}UInt8${')'.repeat(100_000)}`],
    ['unclosed brackets', 'Tuple('.repeat(100_000)],
    ['an unclosed quote', `Enum8('${'\\\\'.repeat(500_000)}`],
    ['SQL after the name', 'UInt8) ENGINE = Log --'],
    ['SQL in the parameters of JSON', 'JSON(SKIP a) DEFAULT (1)'],
  ])('refuses %s', (_, text) => {
    expect(() => parseType(text)).toThrow(DefinitionError);
  });
});

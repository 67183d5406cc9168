import fc from 'fast-check';
import { hasInlineData, settingsIn, splitStatements } from '../../../src/migrations/files/statements';
import { quoteName, quoteString } from '../../../src/types/names/quoting';

const textsOf = (source: string): string[] => splitStatements(source, String).map(({ text }) => text);

it('splits any statements where they were joined, whatever their literals and the comments between them hold', () => {
  const awkward = fc.string({ unit: fc.constantFrom(...';\'"`\\-/*#$ a') });
  const statement = fc
    .tuple(awkward, awkward)
    .map(([value, name]) => `SELECT ${quoteString(value)} AS ${quoteName(name)}`);
  const separator = fc.oneof(
    fc.constantFrom(';', ';;\n', ' ;\n\n', "; /* ; ' */"),
    awkward.map((comment) => `; -- ${comment}\n`),
  );
  fc.assert(
    fc.property(fc.array(fc.tuple(statement, separator)), (parts) => {
      expect(textsOf(parts.flat().join(''))).toEqual(parts.map(([text]) => text));
    }),
  );
});

it('keeps a heredoc whole', () => {
  expect(textsOf('SELECT $x$ a; b $x$; SELECT 2')).toEqual(['SELECT $x$ a; b $x$', 'SELECT 2']);
});

it('reads the values of SET', () => {
  expect(settingsIn("SET a = 1, b = 'x,y', c = TRUE, d = -0.5")).toEqual({ a: '1', b: 'x,y', c: '1', d: '-0.5' });
  expect(settingsIn('SET ROLE admin')).toBeUndefined();
});

it.each([
  ['INSERT INTO t FORMAT CSV 1', true],
  ['INSERT INTO t (a) SETTINGS x = 1 FORMAT JSONEachRow {}', true],
  ['INSERT INTO t FORMAT Values (1)', false],
  ['INSERT INTO db.format (format) VALUES (1)', false],
  ['INSERT INTO t SELECT format FROM u', false],
])('tells whether %s has rows in a format', (statement, expected) => {
  expect(hasInlineData(statement)).toBe(expected);
});

import { hasInlineData, settingsIn, splitStatements } from '../../../src/migrations/files/statements';

const textsOf = (source: string): string[] => splitStatements(source, String).map(({ text }) => text);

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

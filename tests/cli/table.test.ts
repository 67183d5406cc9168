import { toJson } from '../../src/cli/output';
import { drawTable } from '../../src/cli/table';

it('lines up wide characters, sets numbers to the right and spells out control characters', () => {
  const rows = [
    ['日本', 5, 'a\nb'],
    ['e\u0301', 1234n, '\x1b[2J'],
  ];
  expect(drawTable(['name', 'n', 'note'], rows, (_, text) => text)).toEqual([
    'name     n  note',
    '----  ----  ---------',
    '日本     5  a\\nb',
    'e\u0301     1234  \\u001b[2J',
  ]);
});

it('loses no value in JSON', () => {
  const row = { big: 2n ** 63n, nan: NaN, bytes: Buffer.from('hi'), map: new Map([[1, 2n]]), at: new Date(0) };
  expect(JSON.parse(toJson(row))).toEqual({
    big: '9223372036854775808',
    nan: 'NaN',
    bytes: 'aGk=',
    map: [[1, '2']],
    at: '1970-01-01T00:00:00.000Z',
  });
});

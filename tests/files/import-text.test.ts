import { gzipSync } from 'node:zlib';
import { t, type FieldType, type ImportOptions, type ValidationError } from '../../src';
import { useDatabase } from '../support/database';
import { embedded } from '../support/engines';
import { fileOf, importCells, streamOf, tableOf, Trip } from './support';

const db = useDatabase(embedded, { entities: [Trip] });
const trips = db.getRepository(Trip);

const CLEAN = [
  'id,rider,zip,day,startedAt,fare,paid,note',
  '9007199254740993,José “Pepe” Müller,01234,2024-03-04,2024-03-04 08:15:00,1234.50,true,',
  '2,"Lee, Bo",00501,2024-03-25,2024-03-25 17:45:30,-9.90,false,"two\nlines, ""quoted"""',
  '',
];
const csv = CLEAN.join('\n');
const EXPECTED = [
  [2n, 'Lee, Bo', '00501', '2024-03-25', new Date('2024-03-25T17:45:30Z'), '-9.90', false, 'two\nlines, "quoted"'],
  [
    9007199254740993n,
    'José “Pepe” Müller',
    '01234',
    '2024-03-04',
    new Date('2024-03-04T08:15Z'),
    '1234.50',
    true,
    null,
  ],
];
const separatedBy = (separator: string): string => csv.replace(/,(?! )/g, separator);
const windows1252 = Buffer.from(csv.replace('“', '\x93').replace('”', '\x94'), 'latin1');
const RECORDS = [
  '{"id":9007199254740993,"rider":"José “Pepe” Müller","zip":"01234","day":"2024-03-04","startedAt":1709540100000,"fare":1234.5,"paid":true,"note":null}',
  '{"note":"two\\nlines, \\"quoted\\"","ID":"2","rider_name":"Lee, Bo","zip":"00501","day":"25/03/2024","started_at":"2024-03-25T18:45:30+01:00","fare":"-9.90","paid":0}',
];

describe('a file as people save it', () => {
  beforeEach(() => trips.clear());

  it.each<[string, string | Buffer]>([
    ['clean', csv],
    ['semicolons', separatedBy(';')],
    ['tabs', separatedBy('\t')],
    ['bars', separatedBy('|')],
    ['a space after each comma', separatedBy(', ')],
    ['a sep= line', `sep=;\r\n${separatedBy(';')}`],
    ['CRLF', CLEAN.join('\r\n')],
    ['CR', CLEAN.join('\r')],
    ['mixed line ends', `${CLEAN[0]}\r\n${CLEAN[1]}\r${CLEAN[2]}\n`],
    ['no last line end', csv.trimEnd()],
    ['a byte order mark', `\ufeff${csv}`],
    ['UTF-16', Buffer.from(`\ufeff${separatedBy('\t')}`, 'utf16le')],
    ['UTF-16 big-endian without a mark', Buffer.from(csv, 'utf16le').swap16()],
    ['Windows-1252', windows1252],
    ['gzip', gzipSync(csv)],
    ['blank rows', `\n${CLEAN.join('\n  \n,,,,,,,\n')}`],
    ['a title', `Trips in March\nExported,2024-04-01\n\n${csv}`],
    ['a separator at each line end', CLEAN.join(',\n')],
    ['a separator after the rows only', `${CLEAN[0]}\n${CLEAN.slice(1).join(',\n')}`],
    ['headers as words', csv.replace(CLEAN[0], 'ID,Rider Name ,ZIP,Day,Started at,FARE,Paid,note')],
    [
      'every cell in quotes',
      `${CLEAN.slice(0, 2)
        .map((line) => `"${line.replaceAll(',', '","')}"\n`)
        .join('')}"2","Lee, Bo","00501","2024-03-25","2024-03-25 17:45:30","-9.90","false","two\nlines, ""quoted"""`,
    ],
    ["Excel's guard for zeros", csv.replace('01234', '="01234"')],
    [
      'a German spreadsheet',
      separatedBy(';')
        .replace(/2024-(..)-(..)/g, '$2.$1.2024')
        .replace('1234.50', '1.234,50')
        .replace('-9.90', '-9,9')
        .replace('true', 'WAHR'),
    ],
    [
      'an American spreadsheet',
      csv
        .replace(/2024-0(.)-0?(\d+)/g, '$1/$2/24')
        .replace('08:15:00', '8:15 AM')
        .replace('17:45:30', '5:45:30 PM')
        .replace('1234.50', '"1,234.50"')
        .replace('-9.90', '(9.90)'),
    ],
    ['NDJSON', RECORDS.join('\r\n\n')],
    ['a JSON array', `[\n  ${RECORDS.join(',\n  ').replaceAll(',"', ',\n    "')}\n]\n`],
    ['indented objects', RECORDS.join('\n').replaceAll('{', '{\n').replaceAll(',"', ',\n"')],
  ])('gives the same rows with %s', async (_, content) => {
    expect(await trips.import(fileOf('trips', content))).toEqual({ rows: 2, skipped: 0 });
    expect(await trips.import(streamOf(content, 1))).toEqual({ rows: 2, skipped: 0 });
    const stored = await trips.find({ order: { id: 'ASC' } });
    expect(stored.map((trip) => Object.values(trip))).toEqual(EXPECTED.flatMap((row) => [row, row]));
  });

  it.each<[string, string | Buffer, RegExp]>([
    ['an unknown header', csv.replace('fare', 'fair'), /line 1.*"fair" matches no property\. Did you mean fare\?/],
    ['a repeated header', csv.replace('zip', 'fare'), /"fare" is repeated/],
    ['two headers for a property', csv.replace('zip', 'rider_name'), /"rider" and "rider_name" both fill it/],
    ['a repeated key', '{"id":1,"id":2}', /line 1.*"id" is repeated/],
    ['a number that a later row lacks', '{"id":1,"fare":2}\n{"id":2}', /fare \(line 2\).*this one lacks it/],
    ['a number that an earlier row lacks', '{"id":1}\n{"id":2,"fare":2}', /fare \(line 1\).*this one lacks it/],
    ['no header', CLEAN.slice(1).join('\n'), /line 1.*matches no property/],
    ['a row above the header', [CLEAN[1], CLEAN[0], CLEAN[2]].join('\n'), /line 1.*too full to be a title/],
    ['a second header', csv + csv, /line 5.*repeats the header/],
    ['a row of totals', `${csv}Total,,,,,1224.60,,\n`, /line 5.*totals/],
    ['a short row', `${csv}3,Al\n`, /line 5.*header has 8 cells, and the row "3,Al" has 2/],
    [
      'a comma without quotes',
      csv.replace('1234.50', '1,234.50'),
      /line 2.*has 9\. Put a cell that holds "," in quotes/,
    ],
    ['a value under no header', csv.replace(',note', ','), /line 3.*column 8, which has no header/],
    ['an open quote', csv.replace('José', '"José'), /line 2.*quote is not closed/],
    ['text after a quote', csv.replace('José', '"José"'), /line 2.*text follows a closing quote/],
    [
      'two encodings',
      Buffer.concat([Buffer.from(csv), windows1252]),
      /neither all UTF-8 nor Windows-1252.*encoding option/,
    ],
    ['Cyrillic in Windows-1251', Buffer.from('id,rider\n1,\xc8\xe2\xe0\xed\n', 'latin1'), /line 2.*encoding option/],
    ['a workbook', Buffer.from('504b030414000600', 'hex'), /\.xlsx.*Save it as CSV/],
    ['no bytes', '', /empty/],
    ['gzip that is cut short', gzipSync(csv).subarray(0, -9), /gzip file is damaged or cut short/],
    ['an array that is cut short', `[${RECORDS[0]},`, /JSON is cut short/],
    ['a line that is not JSON', `${RECORDS[0]}\n{"id":\n`, /line 2.*is not JSON/],
  ])('is refused with %s', async (_, content, message) => {
    await expect(trips.import(fileOf('trips', content))).rejects.toMatchObject({
      name: 'ValidationError',
      message: expect.stringMatching(message),
    });
    expect(await trips.count()).toBe(0);
  });

  it('takes an encoding and a mapping of headers', async () => {
    const content = Buffer.from('Nr;Who;Remark\n1;\xc8\xe2\xe0\xed;x\n', 'latin1');
    await trips.import(content, { encoding: 'windows-1251', columns: { Nr: 'id', who: 'rider', Remark: null } });
    expect(await trips.find()).toMatchObject([{ id: 1n, rider: 'Иван', note: null }]);
  });

  it('reads backslashes as escapes only in the TSV of a database', async () => {
    await trips.import(Buffer.from('id\trider\tnote\n1\tC:\\temp\\new\t"5" disk\n'));
    await trips.import(Buffer.from('id\trider\tnote\n2\ta\\tb\\\\c \t\\N\n'));
    expect(await trips.find({ order: { id: 'ASC' } })).toMatchObject([
      { rider: 'C:\\temp\\new', note: '"5" disk' },
      { rider: 'a\tb\\c ', note: null },
    ]);
  });

  it('names the line, the column and the value', async () => {
    const error = await trips
      .import(Buffer.from(`${csv.replace('fare', 'FARE')}3,Al,1,2024-01-01,2024-01-01,1.0051,no,`))
      .catch((error: unknown) => error);
    expect(error).toMatchObject({ entity: 'Trip', property: 'fare', line: 5, row: 2, rowsWritten: 0 });
    expect((error as Error).message).toMatch(/^Trip\.fare \(line 5\): in the column "FARE", "1\.0051" has more than/);
  });
});

type Options = ImportOptions & { separator?: string };
const date = (text: string): Date => new Date(text);

describe('a cell', () => {
  it.each<[string, FieldType | [FieldType, object], string[], unknown[], Options?]>([
    ['decimal commas', t.Float64, ['1,234', '1.234', '12,5', '1 234,5', '1,5E+3'], [1.234, 1234, 12.5, 1234.5, 1500]],
    [
      'thousands commas',
      t.Float64,
      ['1,234', '1.234', '1,234,567', '12,34,567.5', "1'234.5"],
      [1234, 1.234, 1234567, 1234567.5, 1234.5],
    ],
    ['a given mark', t.Float64, ['1,234'], [1.234], { decimal: ',' }],
    ['three decimals between commas', t.Float64, ['1.234'], [1.234], { separator: ',' }],
    ['thousands in an integer between commas', t.UInt32, ['"1,234"'], [1234], { separator: ',' }],
    ['signs', t.Int32, ['(5)', '5-', '−5', '+5', '１２', '007', '12.0', '1.2E+3'], [-5, -5, -5, 5, 12, 7, 12, 1200]],
    [
      'floats that are no number',
      t.Nullable(t.Float64),
      ['NaN', '-inf', 'n/a', 'NULL', ''],
      [NaN, -Infinity, null, null, null],
    ],
    [
      'booleans',
      t.Bool,
      ['TRUE', 'Yes', 'y', '1', 'f', 'No', 'off', '0'],
      [true, true, true, true, false, false, false, false],
    ],
    ['a day that a later row settles', t.Date, ['03/04/2024', '25/04/2024'], ['2024-04-03', '2024-04-25']],
    ['a month that a later row settles', t.Date, ['03/04/2024', '4/25/2024'], ['2024-03-04', '2024-04-25']],
    ['a given order', t.Date, ['03/04/24'], ['2024-04-03'], { dateOrder: 'DMY' }],
    [
      'dates with one reading',
      t.Date,
      [
        '4 Mar 2024',
        'Monday, March 4th, 2024',
        '04-Mar-24',
        '2024/3/4',
        '20240304',
        '2024-03-04 00:00:00',
        '04.03.2024',
      ],
      Array(7).fill('2024-03-04'),
    ],
    [
      'times',
      t.DateTime,
      [
        'Mon, 04 Mar 2024 00:05:00 GMT',
        'Mar 4, 2024 12:05 am',
        '1709510700',
        '20240304T000500Z',
        '2024-03-04 01:05:00+01',
      ],
      Array(5).fill(date('2024-03-04T00:05Z')),
    ],
    [
      "a time in its column's zone",
      t.DateTime.in('Europe/Berlin'),
      ['2024-07-01 12:00:00'],
      [date('2024-07-01T10:00Z')],
    ],
    ['nanoseconds', t.DateTime64(9), ['1709510700123456789'], ['2024-03-04T00:05:00.123456789Z']],
    ['a cut time, when asked', t.DateTime, ['2024-03-04 00:05:00.900'], [date('2024-03-04T00:05Z')], { round: true }],
    ['times of day', t.Time, ['5:45 PM', '100:00:01'], ['17:45:00', '100:00:01']],
    [
      'text',
      t.String,
      ['', 'NULL', ' a ', '" a "', '007', '"1.23457E+15"'],
      ['', 'NULL', 'a', ' a ', '007', '1.23457E+15'],
    ],
    ['text with its spaces', t.String, [' a '], [' a '], { trim: false }],
    [
      'nullable text',
      t.Nullable(t.String),
      ['', '""', 'NULL', '"NULL"', '\\N', 'NA'],
      [null, '', null, 'NULL', null, 'NA'],
    ],
    ['a declared default', [t.UInt8, { default: 7 }], ['', 'NULL', '0'], [7, 7, 0]],
    ['labels', t.Nullable(t.Enum8(['open', 'NA'])), ['Open', 'NA', 'n/a'], ['open', 'NA', null]],
    ['lists', t.Array(t.UInt64), ['[18446744073709551615]', `['1', '2']`], [[18446744073709551615n], [1n, 2n]]],
  ])('is read with %s', async (...[, type, cells, expected, options]) => {
    expect(await importCells(db, type, cells, options)).toEqual(expected);
  });

  it.each<[string, FieldType, string[], RegExp, Options?]>([
    ['an ambiguous date', t.Date, ['03/04/2024', '05/05/2024'], /line 2.*"03\/04\/2024" is ambiguous.*dateOrder/],
    ['a short year that may come first', t.Date, ['24/03/04'], /ambiguous.*dateOrder/],
    ['a year of either century', t.Date32, ['1/31/24'], /1924 or 2024/],
    [
      'both orders',
      t.Date,
      ['03/04/2024', '25/04/2024', '04/25/2024'],
      /different orders.*dateOrder/,
      { onBadRow: () => undefined },
    ],
    ['a date against its option', t.Date, ['25/04/2024'], /does not fit dateOrder: 'MDY'/, { dateOrder: 'MDY' }],
    ['an ambiguous comma', t.Float64, ['1,234', '5'], /"1,234" is ambiguous.*decimal/],
    ['an ambiguous comma between commas', t.Decimal(9, 3), ['"1,234"'], /ambiguous.*decimal/, { separator: ',' }],
    ['an ambiguous point between semicolons', t.UInt32, ['1.000'], /ambiguous.*decimal/],
    ['both marks', t.Float64, ['1.5', '2,5'], /line 3.*different decimal marks/],
    ['odd groups', t.Float64, ['1,23,4'], /not a number/],
    ['a shortened id', t.UInt64, ['1.23457E+15'], /"1.23457E\+15" has lost digits/],
    ['a shortened id in text', t.String, ['1,23457E+15'], /has lost digits/],
    ['an id in a float', t.Float64, ['9007199254740993'], /finer than Float64/],
    ['nothing for a number', t.UInt8, ['1', ''], /line 3.*the cell is empty/],
    ['NULL for a date', t.Date, ['N/A'], /"N\/A" stands for NULL/],
    ['a serial number for a date', t.Date, ['45355'], /serial number/],
    ['a serial number for a time', t.DateTime, ['45355.5'], /serial number/],
    ['a time for a day', t.Date, ['2024-03-04 23:30:00-05:00'], /finer than Date/],
    ['milliseconds for seconds', t.DateTime, ['2024-03-04T00:05:00.900Z'], /finer than DateTime.*round option/],
    ['no such day', t.Date, ['30/02/2024'], /not a day of the calendar/],
    ['a bad item', t.Array(t.UInt8), ['[1,300]'], /value\[1\] \(line 2\).*300 is out of range/],
  ])('is refused with %s', async (...[, type, cells, message, options]) => {
    await expect(importCells(db, type, cells, options)).rejects.toThrow(message);
  });

  it("takes the other columns' decimal mark for an integer, and not for a float", async () => {
    const file = Buffer.from('count;price\n1.200;9,5\n');
    const whole = await tableOf(db, { count: t.UInt16, price: t.Float64 });
    await whole.import(file);
    expect(await whole.find()).toEqual([{ count: 1200, price: 9.5 }]);
    await expect((await tableOf(db, { count: t.Float64, price: t.Float64 })).import(file)).rejects.toThrow(/ambiguous/);
  });

  it('keeps every digit of a JSON number', async () => {
    const rows = await tableOf(db, { id: t.String, amount: t.Decimal(38, 20), ratio: t.Float64, doc: t.JSON() });
    await rows.import(
      Buffer.from(
        '{"id":18446744073709551615,"amount":0.12345678901234567891,"ratio":NaN,"doc":{"n":9007199254740993}}',
      ),
    );
    expect(await rows.find()).toEqual([
      { id: '18446744073709551615', amount: '0.12345678901234567891', ratio: NaN, doc: { n: 9007199254740993n } },
    ]);
  });

  it('goes on after each of many broken quotes', async () => {
    const texts = Array.from({ length: 300 }, (_, index) => `${'a\n'.repeat(index % 200)}${index}`);
    const cells = texts.flatMap((text) => ['"5" disk', `"${text}"`]);
    expect(await importCells(db, t.String, cells, { onBadRow: () => undefined })).toEqual(texts);
  });

  it('skips bad rows and reports each', async () => {
    const errors: ValidationError[] = [];
    const stored = await importCells(db, t.UInt8, ['1', '300', '"2"x', '3;4', 'x', '5'], {
      onBadRow: (error) => errors.push(error),
    });
    expect(stored).toEqual([1, 5]);
    expect(errors.map(({ line }) => line)).toEqual([3, 4, 5, 6]);
  });
});

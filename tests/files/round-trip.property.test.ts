import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import { t } from '../../src';
import { useDatabase } from '../support/database';
import { embedded } from '../support/engines';
import { runs } from '../support/run-mode';
import { streamOf, tableOf } from './support';

const db = useDatabase(embedded);

const UNITS = [
  ...'"\',;|\t\r\n \\=+-@aé\u00a0\ufeff\0',
  'NULL',
  '\\N',
  'Total',
  '1',
  '1.2E+15',
  'sep=',
  'text',
  'maybe',
];
const text = fc.string({ unit: fc.constantFrom(...UNITS), maxLength: 3 });
const values = {
  text,
  maybe: fc.option(text, { freq: 3 }),
  number: fc.option(
    fc.oneof(
      fc.double(),
      fc.integer({ min: 0, max: 9999 }).map((units) => units / 1000),
    ),
    { freq: 3 },
  ),
  list: fc.array(text, { maxLength: 2 }),
};
const types = { text: t.String, maybe: t.Nullable(t.String), number: t.Nullable(t.Float64), list: t.Array(t.String) };

it.each([
  [['text']],
  [['maybe']],
  [['maybe', 'number']],
  [['text', 'maybe', 'number', 'list']],
] as (keyof typeof types)[][][])(
  'imports any exported text of %j back to equal rows',
  async (names) => {
    const pick = <Value>(from: Record<string, Value>) => Object.fromEntries(names.map((name) => [name, from[name]]));
    const table = await tableOf(db, pick(types));
    const rowsOf = fc.array(fc.record(pick<fc.Arbitrary<unknown>>(values), { noNullPrototype: true }), {
      minLength: 1,
      maxLength: 30,
      size: 'max',
    });
    await fc.assert(
      fc.asyncProperty(rowsOf, fc.constantFrom('csv', 'tsv', 'ndjson', 'json'), async (rows, format) => {
        await table.clear();
        await table.insert(rows);
        const bytes = await buffer(table.createQueryBuilder().export(format));
        await table.clear();
        await table.import(streamOf(bytes, 50));
        expect((await table.find()).map((row) => ({ ...row }))).toEqual(rows);
      }),
      { numRuns: runs(12) },
    );
  },
  180_000,
);

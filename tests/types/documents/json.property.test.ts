import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { Equal } from '../../../src';
import { useDatabase } from '../../support/database';
import { embedded } from '../../support/engines';
import { content, holderOf } from '../../support/entities';
import { runs } from '../../support/run-mode';
import { documents, kept } from './random-documents';

const db = useDatabase(embedded);

const types = fc.constantFrom(
  'JSON',
  'JSON',
  'JSON(max_dynamic_paths=0)',
  'JSON(max_dynamic_paths=2)',
  'JSON(max_dynamic_types=0)',
  'JSON(max_dynamic_types=2, max_dynamic_paths=8)',
);

it('keeps any batch of documents through an insert, a merge and an update, and finds each by its value', async () => {
  const batches = fc.array(documents, { minLength: 2, maxLength: 6 });
  const property = fc.asyncProperty(types, batches, async (type, given) => {
    const Holder = holderOf(type);
    const table = db.getMetadata(Holder).tableName;
    await db.command(`CREATE TABLE ${table} (id UInt32, value ${type}) ENGINE = MergeTree ORDER BY id`);
    const holders = db.getRepository(Holder);
    const expected = given.map((document) => content(kept(document)));
    const read = async () => (await holders.find({ order: { id: 'ASC' } })).map(({ value }) => content(value));
    const rows = given.map((value, id) => ({ id, value }));

    await holders.insert(rows.slice(1));
    await holders.insert(rows[0]);
    expect(await read()).toEqual(expected);
    await holders.optimize({ final: true });
    expect(await read()).toEqual(expected);

    const found = await holders.find({ where: { value: Equal(given[0]) }, order: { id: 'ASC' } });
    const alike = rows.filter(({ id }) => isDeepStrictEqual(expected[id], expected[0]));
    expect(found.map(({ id }) => id)).toEqual(alike.map(({ id }) => id));

    await holders.update({ id: 0 }, { value: given[1] });
    expect(await read()).toEqual([expected[1], ...expected.slice(1)]);
    await db.command(`DROP TABLE ${table} SYNC`);
  });
  await fc.assert(property, { numRuns: runs(15) });
}, 600_000);

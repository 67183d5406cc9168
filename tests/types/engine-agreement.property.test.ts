import fc from 'fast-check';
import { Equal, In, Not, sql, type DataSource, type EntityClass, type FieldType } from '../../src';
import { useDatabase } from '../support/database';
import { modernEngines } from '../support/engines';
import { content, holderOf } from '../support/entities';
import { runs } from '../support/run-mode';
import { randomColumns, type Sample } from './random-types';

const settings = { allow_suspicious_low_cardinality_types: 1 };

function printed(db: DataSource, entity: EntityClass): Promise<unknown[]> {
  return db.query(sql`SELECT hex(toString(tuple(value))) AS text FROM ${entity} ORDER BY id`);
}

async function checkColumn(db: DataSource, type: FieldType, samples: Sample[]): Promise<void> {
  const [Written, Made] = [holderOf(type), holderOf(type)];
  const [written, made] = [db.getRepository(Written), db.getRepository(Made)];
  const values = samples.map(({ value }) => value);
  await Promise.all([db.createTable(Written), db.createTable(Made)]);
  await written.insert(values.map((value, id) => ({ id, value })));
  const selects = samples.map(({ sql }, id) => `SELECT ${id} AS id, ${sql} AS value`);
  await db.command(`INSERT INTO $table ${selects.join(' UNION ALL ')}`, { entity: Made });

  expect(await printed(db, Written)).toEqual(await printed(db, Made));
  const read = await made.find({ order: { id: 'ASC' } });
  expect(content(read.map(({ value }) => value))).toEqual(content(values));
  const json = JSON.parse(JSON.stringify(read)) as { value: unknown }[];
  expect(content(made.create(json).map(({ value }) => value))).toEqual(content(values));

  const [{ value }] = read;
  expect(await made.countBy({ id: 0, value: Equal(value) })).toBe(1);
  expect(await made.countBy({ id: 0, value: Not(Equal(value)) })).toBe(0);
  expect(await made.countBy({ value: In(values) })).toBe(values.length);
}

describe.each(modernEngines)('random nested types on $name', (engine) => {
  const db = useDatabase(engine, { settings });

  it('are written as SQL makes them, read as they were, survive JSON, and find their own row', async () => {
    await fc.assert(
      fc.asyncProperty(randomColumns, ({ type, samples }) =>
        checkColumn(db, type, samples).catch((cause) => {
          throw new Error(`${type}: ${cause.message}`, { cause });
        }),
      ),
      { numRuns: runs(50), endOnFailure: true },
    );
  }, 600_000);
});

import fc from 'fast-check';
import { F, ValidationError } from '../../src';
import { useDatabase } from '../support/database';
import { embedded } from '../support/engines';
import { runs } from '../support/run-mode';
import { checkProgram, Tally } from './programs/check';
import { condition, inCallback, onRow } from './programs/formulas';
import { choiceLists, Choices, ENTITIES, INPUTS, ONE, TABLES, textOf, toRow } from './programs/model';
import type { Loose, Row, TableName, Tables } from './programs/model';
import { fieldsOf } from './programs/from';

const TENANTS = [0, 1, 2];
const NAMES = Object.keys(TABLES) as TableName[];

const writes = fc.constantFrom(...NAMES).chain((table) =>
  fc.record({
    table: fc.constant(table),
    kind: fc.constantFrom('insert', 'writer', 'update', 'delete', 'deleteBySubquery', 'insertFrom', 'clear'),
    inputs: fc.array(INPUTS[table], { minLength: 1, maxLength: 3 }),
    numbers: choiceLists,
  }),
);
type Write = typeof writes extends fc.Arbitrary<infer Value> ? Value : never;

const turns = fc.record({ write: writes, programs: fc.array(choiceLists, { minLength: 3, maxLength: 3 }) });
const stories = fc.record({
  shops: fc.array(fc.noBias(INPUTS.shops), { minLength: 3, maxLength: 4 }),
  sales: fc.array(fc.noBias(INPUTS.sales), { minLength: 3, maxLength: 4 }),
  turns: fc.array(turns, { minLength: 2, maxLength: 3 }),
});

function isValid(build: () => unknown): boolean {
  try {
    return Boolean(build());
  } catch (error) {
    if (error instanceof ValidationError) return false;
    throw error;
  }
}

describe('interleaved tenants', () => {
  const db = useDatabase(embedded, { entities: ENTITIES, settings: { max_threads: 1 } });
  const repositoryOf = (table: TableName) => db.getRepository<Loose>(TABLES[table].entity);

  /** Makes a write, and gives the rows that its table would have in a database of this tenant's alone. */
  async function write({ table, kind, inputs, numbers }: Write, tables: Tables): Promise<Row[]> {
    const [repository, rows, { columns }] = [repositoryOf(table), tables[table], TABLES[table]];
    const query = {};
    const test = condition(new Choices(numbers), fieldsOf(query, { paths: columns }));
    const where = (...args: unknown[]) => test.build(inCallback({ db, callbacks: new Map() }, query, args));
    const holds = (row: Row) => test.value(onRow({ tables, rows: new Map() }, query, row));
    // A condition may name a label that the enum lacks.
    if (!isValid(() => repository.createQueryBuilder().where(where))) return rows;
    switch (kind) {
      case 'insert':
        await repository.insert(inputs);
        return [...rows, ...inputs.map((input) => toRow(columns, input))];
      case 'writer': {
        const writer = repository.createWriter();
        for (const input of inputs) await writer.write(input);
        await writer.close();
        return [...rows, ...inputs.map((input) => toRow(columns, input))];
      }
      case 'update':
        await repository.update(where, { name: 'r' });
        return rows.map((row) => (holds(row) ? { ...row, name: 'r' } : row));
      case 'delete':
        await repository.delete(where);
        return rows.filter((row) => !holds(row));
      case 'deleteBySubquery': {
        const other = table === 'shops' ? 'sales' : 'shops';
        const ids = db.from<Loose>(TABLES[other].entity).select((row) => ({ id: F.toUInt32(row.id) }));
        await repository.delete((row) => row.id.isIn(ids));
        return rows.filter((row) => !tables[other].some(({ id }) => id === row.id));
      }
      case 'insertFrom': {
        const copies = repository.createQueryBuilder().where(where);
        const names = Object.keys(columns);
        await repository.insertFrom(
          copies.select((row) => ({ ...Object.fromEntries(names.map((name) => [name, row[name]])), id: 1 })),
        );
        return [...rows, ...rows.filter(holds).map((row) => ({ ...row, id: ONE }))];
      }
      case 'clear':
        await repository.clear();
        return [];
    }
  }

  it('each read and write what they would in a database of their own', async () => {
    const tally = new Tally();
    const property = fc.asyncProperty(fc.tuple(stories, stories, stories), async (given) => {
      await db.withoutScope(() => Promise.all(NAMES.map((table) => repositoryOf(table).clear())));
      const models = TENANTS.map((): Tables => ({ shops: [], sales: [] }));
      const asEach = async (work: (tenant: number) => Promise<void>) => {
        const outcomes = await Promise.allSettled(
          TENANTS.map((tenant) => db.withScope({ tenant }, () => work(tenant))),
        );
        for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
      };
      await asEach(async (tenant) => {
        const [story, tables] = [given[tenant], models[tenant]];
        for (const table of NAMES)
          tables[table] = await write({ table, kind: 'insert', inputs: story[table], numbers: [] }, tables);
        for (const turn of story.turns) {
          for (const numbers of turn.programs) await checkProgram(db, numbers, tables, tally);
          tables[turn.write.table] = await write(turn.write, tables);
        }
      });
      await asEach(async (tenant) => {
        for (const table of NAMES) {
          const stored = (await repositoryOf(table).find()).map((entity) => toRow(TABLES[table].columns, entity));
          expect(textOf(stored).sort()).toEqual(textOf(models[tenant][table]).sort());
        }
      });
    });
    await fc.assert(property, { numRuns: runs(3), endOnFailure: true, includeErrorInReport: true });
    expect(tally.answered / tally.total).toBeGreaterThan(0.8);
  }, 3_600_000);
});

import fc from 'fast-check';
import { useDatabase } from '../support/database';
import { embedded } from '../support/engines';
import { runs } from '../support/run-mode';
import { checkProgram, Tally } from './programs/check';
import { choiceLists, ENTITIES, INPUTS, TABLES, toRow, type TableName, type Tables } from './programs/model';

const PROGRAMS_FOR_EACH_FILLING = 250;

describe('random builder programs', () => {
  const db = useDatabase(embedded, { entities: ENTITIES, settings: { max_threads: 1 } });

  async function fill(seed: number): Promise<Tables> {
    const tables: Tables = { shops: [], sales: [] };
    for (const name of Object.keys(TABLES) as TableName[]) {
      const { entity, columns } = TABLES[name];
      const inputs = fc.sample(fc.noBias(INPUTS[name]), { seed, numRuns: 5 });
      await db.getRepository<object>(entity).clear();
      await db.getRepository<object>(entity).insert(inputs.map((input) => ({ ...input, tenant: 1 })));
      tables[name] = inputs.map((input) => toRow(columns, input));
    }
    return tables;
  }

  it('give the rows that plain JavaScript works out, or are refused', async () => {
    const tally = new Tally();
    const [total, first] = [runs(120), fc.readConfigureGlobal().seed!];
    await db.withoutScope(async () => {
      for (let done = 0; done < total; done += PROGRAMS_FOR_EACH_FILLING) {
        const [seed, numRuns] = [first + done, Math.min(PROGRAMS_FOR_EACH_FILLING, total - done)];
        const tables = await fill(seed);
        const property = fc.asyncProperty(choiceLists, (numbers) => checkProgram(db, numbers, tables, tally));
        await fc.assert(property, { seed, numRuns, includeErrorInReport: true });
      }
    });
    expect(tally.answered / tally.total).toBeGreaterThan(0.85);
    const features = [
      'fullJoin',
      'arrayJoin',
      'correlated',
      'with',
      'except',
      'groupingSets',
      'recursive',
      'interpolate',
      'fragment',
      'times',
    ];
    expect([...tally.features]).toEqual(expect.arrayContaining(features));
  }, 3_600_000);
});

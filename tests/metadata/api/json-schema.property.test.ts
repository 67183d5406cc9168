import Ajv from 'ajv';
import Ajv2020 from 'ajv/dist/2020';
import addFormats from 'ajv-formats';
import fc from 'fast-check';
import { Column, Engine, jsonSchemaOf, schemaOf, t, Table } from '../../../src';
import { useDatabase } from '../../support/database';
import { embedded } from '../../support/engines';
import { content } from '../../support/entities';
import { runs } from '../../support/run-mode';
import { randomColumns } from '../../types/random-types';

const db = useDatabase(embedded, { settings: { allow_suspicious_low_cardinality_types: 1 } });
const current = addFormats(new Ajv2020({ strictTuples: false, allowUnionTypes: true }));
const openApi = addFormats(new Ajv());
let tables = 0;

it("accepts the JSON of random entities, in both dialects, and gives the entities back", async () => {
  const property = fc.asyncProperty(fc.array(randomColumns, { minLength: 1, maxLength: 3 }), async (columns) => {
    class Random {}
    Column(t.UInt8)(Random.prototype, 'id');
    columns.forEach(({ type }, index) => Column(type)(Random.prototype, `c${index}`));
    Table(`random_${tables++}`)(Random);
    Engine('Memory')(Random);
    await db.createTable(Random);
    const rows = [0, 1, 2].map((id) =>
      Object.fromEntries([['id', id], ...columns.map(({ samples }, i) => [`c${i}`, samples[id % samples.length].value])]),
    );
    await db.getRepository(Random).insert(rows);
    const validators = (['input', 'output'] as const).flatMap((direction) => [
      current.compile(jsonSchemaOf(Random, { for: direction })),
      openApi.compile(jsonSchemaOf(Random, { for: direction, target: 'openapi-3.0' })),
    ]);
    for (const entity of await db.getRepository(Random).find()) {
      const json: unknown = JSON.parse(JSON.stringify(entity));
      for (const validate of validators) expect(validate(json) || [validate.errors, validate.schema]).toBe(true);
      const result = schemaOf(Random)['~standard'].validate(json);
      expect(result.issues ?? content({ ...result.value })).toEqual(content({ ...entity }));
    }
  });
  await fc.assert(property, { numRuns: runs(25), endOnFailure: true });
});

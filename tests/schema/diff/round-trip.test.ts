import type { EntityClass, GeneratedEntities } from '../../../src';
import { useDatabase, withDatabase } from '../../support/database';
import { embedded, engines } from '../../support/engines';
import { typeErrors } from '../../support/type-errors';
import { loadEntities, runFile, statementsOf, withSchema } from '../support/schemas';

describe.each(engines)('generated entities on $name', (engine) => {
  const db = useDatabase(engine);
  let generated: GeneratedEntities;
  let entities: EntityClass[];

  beforeAll(async () => {
    await runFile(db, engine.modern ? 'shop.sql' : 'old-shop.sql');
    generated = await db.generateEntities();
    entities = await loadEntities(generated.files);
  });

  it('cover every object, each in a file of its own', async () => {
    expect(generated.skipped).toEqual([]);
    expect(generated.files.flatMap(({ table }) => table ?? []).sort()).toEqual(
      Object.keys(await statementsOf(db)).sort(),
    );
    const paths = generated.files.map(({ path }) => path);
    expect(new Set(paths).size).toBe(paths.length);
    expect(paths.filter((path) => !/^[a-z\d-]+\.ts$/.test(path))).toEqual([]);
  });

  it.each([undefined, 'snake_case'] as const)(
    'differ in nothing, with the naming strategy %s',
    async (namingStrategy) => {
      await withSchema(engine, {}, async (_, reopen) => {
        expect(await (await reopen(entities, { database: db.database, namingStrategy })).diffSchema()).toEqual([]);
      });
    },
  );

  it('give the same SHOW CREATE in an empty database', async () => {
    await withDatabase(engine, { entities }, async (copy) => {
      expect(await statementsOf(copy)).toEqual(await statementsOf(db));
      expect(await copy.diffSchema()).toEqual([]);
    });
  });

  if (engine !== embedded) return;

  it('compile', () => {
    const files = generated.files.filter(({ table }) => table !== undefined);
    // A snippet has no neighbours, so a class that extends another is checked in one text with it.
    const textOf = (source: string): string => {
      const [line, module] = /^import .* from '\.\/(.*)\.js';$/m.exec(source) ?? [];
      if (line === undefined) return source;
      const both = files.find(({ path }) => path === `${module}.ts`)!.source + source.replace(line, '');
      const imports = /^import \{ (.*) \} from 'colonnade-orm';$/gm;
      const names = new Set([...both.matchAll(imports)].flatMap(([, list]) => list.split(', ')));
      return `import { ${[...names].join(', ')} } from 'colonnade-orm';${both.replace(imports, '')}`;
    };
    const sources = files.map(({ path, source }) => [path, textOf(source).replace("'colonnade-orm'", "'../src'")]);
    const errors = typeErrors(Object.fromEntries(sources) as Record<string, string>, {
      compilerOptions: { noUnusedLocals: true },
    });
    expect(Object.entries(errors).filter(([, messages]) => messages.length > 0)).toEqual([]);
  }, 180_000);

  it('read as if they were written for the purpose', () => {
    expect(generated.files.find(({ table }) => table === 'names')?.source).toBe(
      `import { Column, Engine, Table } from 'colonnade-orm';

@Table('names')
@Engine('Join', { strictness: 'ANY', kind: 'LEFT', keys: ['id'] })
export class Names {
  @Column('UInt64')
  id!: bigint;

  @Column('String')
  name!: string;
}
`,
    );
  });

  it('write and read rows', async () => {
    const events = db.getRepository(
      entities.find(({ name }) => name === 'Events')! as EntityClass<Record<string, unknown>>,
    );
    await events.insert({
      teamId: 1n,
      timestamp: new Date(),
      raw: 'four',
      embedding: [1, 2, 3],
      itemsSku: ['a'],
      itemsQuantity: [2],
    });
    expect(await events.find()).toMatchObject([{ aB: 'x3', rawLength: 7n, state: 'done', channel: 'list', bucket: 2 }]);
  });
});

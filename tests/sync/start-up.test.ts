import { BeforeInsert, Column, DefinitionError, Engine, t, Table } from '../../src';
import { MikroOrmSource, Sync, SyncFrom, TypeOrmSource, type SyncFromOptions, type SyncOptions } from '../../src/sync';
import { replacing, Versions } from './support/mirrors';
import { Rig } from './support/rig';
import { describeWithStorages } from './support/servers';
import { Account } from './support/shop';

describeWithStorages('a sync fails at start-up, with the fix,', () => {
  const rig = new Rig();

  function entity(
    engine: string,
    engineOptions: object,
    columns: Record<string, string>,
    options: SyncFromOptions<Account> = {},
  ) {
    class Row {}
    for (const [name, type] of Object.entries(columns))
      (Column(type as never) as PropertyDecorator)(Row.prototype, name);
    (Engine(engine as never, { orderBy: [Object.keys(columns)[0]], ...engineOptions } as never) as ClassDecorator)(Row);
    (Table('rows') as ClassDecorator)(Row);
    SyncFrom(() => Account, options)(Row);
    return Row;
  }
  const id = 'UInt32';
  const plain = (options: SyncFromOptions<Account> = {}, columns = {}) =>
    entity('MergeTree', {}, { id, ...columns }, options);
  const roles = { version: 'version', isDeleted: 'isDeleted' };
  const filled = { version: 'UInt64', isDeleted: 'UInt8' };

  it.each<[string, () => Partial<SyncOptions> | (new () => object), RegExp]>([
    [
      'without the key',
      () => entity('MergeTree', {}, { name: 'String' }),
      /Row has no column for Account.id.*Add a column named id/,
    ],
    [
      'with the key outside the sorting key',
      () => entity('ReplacingMergeTree', roles, { city: 'String', id, ...filled }),
      /Add 'id' to orderBy/,
    ],
    ['without a version', () => entity('ReplacingMergeTree', {}, { id }), /no version column.*version: 'version'/],
    [
      'without a delete marker',
      () => entity('ReplacingMergeTree', { version: 'version' }, { id, ...filled }),
      /no isDeleted column/,
    ],
    [
      'with a narrow version',
      () => entity('ReplacingMergeTree', roles, { id, ...filled, version: 'UInt8' }),
      /Row.version cannot be.*UInt64/,
    ],
    [
      'with a sorted version',
      () => entity('ReplacingMergeTree', { ...roles, orderBy: ['id', 'version'] }, { id, ...filled }),
      /Take it out of orderBy/,
    ],
    ['without a sign', () => entity('CollapsingMergeTree', {}, { id }), /sign/],
    [
      'with another engine',
      () => entity('SummingMergeTree', {}, { id }),
      /SummingMergeTree, which the sync cannot keep.*Use one of/,
    ],
    [
      'with a property that the source lacks',
      () => plain({}, { email: 'String' }),
      /Row.email: Account has no property email.*map/,
    ],
    [
      'with a map from nothing',
      () => plain({ map: { mail: 'email' } }, { mail: 'String' }),
      /mapped from email, which Account does not have/,
    ],
    ['with a map to nothing', () => plain({ map: { mail: 'name' } }), /map gives mail/],
    ['with a batch size of 0', () => plain({ batchSize: 0 }), /batchSize of Account must be a whole number/],
    ['with a misspelt option', () => plain({ interval: 1 } as object), /has no option interval/],
    [
      'with settings that disagree',
      () => ({ entities: [plain({ batchSize: 1 }), plain({ batchSize: 2 })] }),
      /differ in batchSize/,
    ],
    ['with a promise of TypeORM', () => ({ source: new TypeOrmSource(Promise.resolve() as never) }), /await that/],
    ['with an EntityManager', () => ({ source: new MikroOrmSource(rig.mikroOrm.em as never) }), /await MikroORM.init/],
    ['with no entity to sync', () => ({ entities: [] }), /No entity has @SyncFrom/],
    ['with an ORM in place of a source', () => ({ source: rig.typeOrm as never }), /takes .*new TypeOrmSource/],
    [
      'with an entity in two databases',
      () => ({
        source: { a: new TypeOrmSource(rig.typeOrm), b: new MikroOrmSource(rig.mikroOrm) },
        storage: rig.storage('Redis'),
      }),
      /which is in a and b.*sourceColumn/,
    ],
    [
      'with one outbox for two databases',
      () => ({ source: { a: new TypeOrmSource(rig.typeOrm), b: new MikroOrmSource(rig.mikroOrm) } }),
      /An outbox sees only its own database/,
    ],
    [
      'with a source that the ORM does not know',
      () => {
        @replacing('version')
        @SyncFrom(() => Sync)
        class Stray extends Versions {}
        return Stray;
      },
      /Stray follows Sync, which no source database has/,
    ],
    [
      'with a hook that would change cancel rows',
      () => {
        @Engine('MergeTree', { orderBy: ['id'] })
        @SyncFrom(() => Account)
        class Hooked {
          @Column(t.UInt32) id!: number;
          @BeforeInsert() double(): void {
            this.id *= 2;
          }
        }
        return Hooked;
      },
      /@BeforeInsert hook.*map instead/,
    ],
  ])('%s', async (_, declare, message) => {
    const start = async (): Promise<void> => {
      const declared = declare();
      await rig.sync(typeof declared === 'function' ? { entities: [declared] } : declared).start();
    };
    const error: unknown = await start().catch((thrown) => thrown);
    expect(error).toBeInstanceOf(DefinitionError);
    expect((error as Error).message).toMatch(message);
  });
});

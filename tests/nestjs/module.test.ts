import { Injectable, Module } from '@nestjs/common';
import * as typeOrm from '@nestjs/typeorm';
import { Column, DataSource, Engine, Repository, t, Table, Writer } from '../../src';
import { ColonnadeModule, InjectDataSource, InjectRepository, InjectWriter } from '../../src/nestjs';
import { getDataSourceToken, getOptionsToken, getRepositoryToken, getWriterToken } from '../../src/nestjs';
import type { ColonnadeModuleAsyncOptions, ColonnadeModuleOptions, ColonnadeOptionsFactory } from '../../src/nestjs';
import { temporaryFolder } from '../support/folders';
import { embeddedOptions, useModules, Visit } from './fixtures';

const { compile } = useModules();
const root = (options?: ColonnadeModuleOptions) => ColonnadeModule.forRoot(embeddedOptions(options));

@Injectable()
class Visits {
  constructor(
    @InjectRepository(Visit) readonly repository: Repository<Visit>,
    @InjectWriter(Visit) readonly writer: Writer<Visit>,
  ) {}
}

@Module({ imports: [ColonnadeModule.forFeature([Visit])], providers: [Visits] })
class VisitsModule {}

describe('forRoot and forFeature', () => {
  it('inject a working repository, writer and DataSource', async () => {
    @Injectable()
    class Admin {
      @InjectDataSource() readonly byDecorator!: DataSource;
      constructor(readonly byType: DataSource) {}
    }
    const module = await compile({ imports: [root(), VisitsModule], providers: [Admin] });
    const { repository, writer } = module.get(Visits);
    await writer.write({ id: 1, path: '/' });
    await writer.flush();
    expect(await repository.find()).toEqual([{ id: 1, path: '/' }]);
    expect(module.get(Admin).byType.getRepository(Visit)).toBe(repository);
    expect(module.get(Admin).byDecorator).toBe(module.get(Admin).byType);
  });

  it('share one writer between modules, with the options of its entity', async () => {
    @Injectable()
    class Importer {
      constructor(@InjectWriter(Visit) readonly writer: Writer<Visit>) {}
    }
    const module = await compile({
      imports: [
        root({ writer: (entity) => (entity === Visit ? { maxRows: 1 } : undefined) }),
        VisitsModule,
        ColonnadeModule.forFeature([Visit]),
      ],
      providers: [Importer],
    });
    const { writer } = module.get(Importer);
    expect(writer).toBe(module.get(Visits).writer);
    await Promise.all([writer.write({ id: 1, path: '' }), writer.write({ id: 2, path: '' })]);
    await writer.flush();
    expect(writer.stats.batchesWritten).toBe(2);
  });

  it("load only this application's entities, and only when asked to", async () => {
    const without = await compile({ imports: [root({ autoLoadEntities: false }), VisitsModule] });
    const unrelated = await compile({ imports: [root()] });
    expect([without.get(DataSource).entities, unrelated.get(DataSource).entities]).toEqual([[], []]);
  });

  it('keep named DataSources apart', async () => {
    @Injectable()
    class Archive {
      constructor(
        @InjectRepository(Visit, 'archive') readonly repository: Repository<Visit>,
        @InjectWriter(Visit, 'archive') readonly writer: Writer<Visit>,
        @InjectDataSource('archive') readonly db: DataSource,
      ) {}
    }
    const module = await compile({
      imports: [
        root(),
        root({ name: 'unused' }),
        ColonnadeModule.forRootAsync({ name: 'archive', useFactory: () => embeddedOptions() }),
        VisitsModule,
        ColonnadeModule.forFeature([Visit], 'archive'),
      ],
      providers: [Archive],
    });
    const archive = module.get(Archive);
    await archive.writer.write({ id: 1, path: '/' });
    await archive.writer.flush();
    expect([await archive.repository.count(), await module.get(Visits).repository.count()]).toEqual([1, 0]);
    expect(archive.db).not.toBe(module.get(DataSource));
    expect(module.get<DataSource>(getDataSourceToken('unused')).entities).toEqual([]);
  });

  it('provide custom repositories', async () => {
    @Injectable()
    class VisitRepository extends Repository<Visit> {
      constructor(db: DataSource) {
        super(Visit, db);
      }
      home(): Promise<number> {
        return this.countBy({ path: '/' });
      }
    }
    @Injectable()
    class Reports {
      constructor(
        readonly byType: VisitRepository,
        @InjectRepository(VisitRepository) readonly byDecorator: VisitRepository,
      ) {}
    }
    const imports = [root(), ColonnadeModule.forFeature([Visit, VisitRepository])];
    const { byType, byDecorator } = (await compile({ imports, providers: [Reports] })).get(Reports);
    await byType.insert([{ path: '/' }, { path: '/docs' }]);
    expect(await byDecorator.home()).toBe(1);
  });

  it('run migrations before anything is injected', async () => {
    const migrations = temporaryFolder({
      '0001_visits.up.sql': 'CREATE TABLE visits (id UInt32, path String) ENGINE = MergeTree ORDER BY id',
    });
    const module = await compile({
      imports: [root({ synchronize: false, migrations, migrationsRun: true }), VisitsModule],
    });
    expect(await module.get(Visits).repository.count()).toBe(0);
  });

  it('leave initialize() to the application when asked to', async () => {
    const module = await compile({ imports: [root({ manualInitialization: true }), VisitsModule] });
    expect(module.get(DataSource).isInitialized).toBe(false);
    await module.get(DataSource).initialize();
    expect(await module.get(Visits).repository.count()).toBe(0);
  });
});

describe('forRootAsync', () => {
  @Injectable()
  class Config implements ColonnadeOptionsFactory {
    async createColonnadeOptions(name?: string): Promise<ColonnadeModuleOptions> {
      return embeddedOptions({ database: `nest_${name}` });
    }
  }
  @Module({ providers: [Config], exports: [Config] })
  class ConfigModule {}
  const useFactory = (config: Config) => config.createColonnadeOptions('main');

  it.each<[string, ColonnadeModuleAsyncOptions]>([
    ['useFactory', { imports: [ConfigModule], inject: [Config], useFactory }],
    ['extraProviders', { extraProviders: [Config], inject: [Config], useFactory }],
    ['useClass', { useClass: Config }],
    ['useExisting', { imports: [ConfigModule], useExisting: Config }],
  ])('takes %s', async (_, options) => {
    const module = await compile({ imports: [ColonnadeModule.forRootAsync({ name: 'main', ...options })] });
    const db = module.get<DataSource>(getDataSourceToken('main'));
    expect(await db.query('SELECT currentDatabase() AS name')).toEqual([{ name: 'nest_main' }]);
  });
});

describe('tokens', () => {
  it("collide neither with TypeORM's nor between classes of one name", async () => {
    const Namesake = (() => {
      @Table('other_visits')
      @Engine('Memory')
      class Visit {
        @Column(t.UInt8) id!: number;
      }
      return Visit;
    })();
    const theirs = [typeOrm.getRepositoryToken(Visit), typeOrm.getDataSourceToken(), typeOrm.getDataSourceToken('a')];
    const module = await compile({
      imports: [root(), root({ name: 'a' }), ColonnadeModule.forFeature([Visit, Namesake])],
      providers: theirs.map((provide) => ({ provide, useValue: 'TypeORM' })),
    });
    expect(theirs.map((token) => module.get(token))).toEqual(['TypeORM', 'TypeORM', 'TypeORM']);
    expect([Visit, Namesake].map((entity) => module.get(getRepositoryToken(entity)).target)).toEqual([Visit, Namesake]);
    expect(module.get(getDataSourceToken())).toBeInstanceOf(DataSource);
    expect(module.get(getDataSourceToken('a'))).toBeInstanceOf(DataSource);
  });

  it('let a test replace the repository with no database at all', async () => {
    const fake = { count: async () => 7 };
    const module = await compile({ imports: [VisitsModule] }, (builder) =>
      builder.overrideProvider(getRepositoryToken(Visit)).useValue(fake),
    );
    expect(module.get(Visits).repository).toBe(fake);
    await expect(module.get(Visits).writer.flush()).rejects.toThrow('override getWriterToken(Visit)');
  });

  it('let a test replace the writer and the options', async () => {
    const fake = { write: jest.fn() };
    const module = await compile({ imports: [root({ url: 'not a url' }), VisitsModule] }, (builder) => {
      builder.overrideProvider(getWriterToken(Visit)).useValue(fake);
      builder.overrideProvider(getOptionsToken()).useValue(embeddedOptions());
    });
    expect(module.get(Visits).writer).toBe(fake);
    expect(await module.get(Visits).repository.count()).toBe(0);
  });
});

describe('a mistake fails at start-up and says what to do', () => {
  // Nest cannot close an application that failed to start, so these open nothing.
  const idleRoot = (options?: ColonnadeModuleOptions) => root({ manualInitialization: true, ...options });
  @Injectable()
  class Lost {
    constructor(@InjectDataSource('eu') readonly db: DataSource) {}
  }
  class Plain {}

  it.each<[string, () => Parameters<typeof compile>[0], string | RegExp]>([
    [
      'an entity that is not registered',
      () => ({ imports: [idleRoot()], providers: [Visits] }),
      'add ColonnadeModule.forFeature([Visit])',
    ],
    [
      'an entity registered under another name',
      () => ({ imports: [idleRoot({ name: 'eu' }), ColonnadeModule.forFeature([Visit], 'eu')], providers: [Visits] }),
      'add ColonnadeModule.forFeature([Visit]) to',
    ],
    [
      'an unknown name',
      () => ({ imports: [idleRoot()], providers: [Lost] }),
      "add ColonnadeModule.forRoot({ name: 'eu', … })",
    ],
    [
      'an unknown name in forFeature',
      () => ({ imports: [idleRoot(), ColonnadeModule.forFeature([Visit], 'eu')] }),
      "add ColonnadeModule.forRoot({ name: 'eu', … })",
    ],
    ['no forRoot', () => ({ imports: [VisitsModule] }), 'add ColonnadeModule.forRoot({ … })'],
    ['two of one name', () => ({ imports: [idleRoot(), idleRoot()] }), 'give each a name'],
    [
      'a name inside the factory',
      () => ({ imports: [ColonnadeModule.forRootAsync({ useFactory: () => embeddedOptions({ name: 'eu' }) })] }),
      'Give name to forRootAsync itself',
    ],
    ['no factory', () => ({ imports: [ColonnadeModule.forRootAsync({})] }), 'exactly one of useFactory'],
    [
      'a factory that gives nothing',
      () => ({ imports: [ColonnadeModule.forRootAsync({ useFactory: () => undefined as never })] }),
      'Does the factory return?',
    ],
    [
      'a class without the method',
      () => ({ imports: [ColonnadeModule.forRootAsync({ useClass: Plain as never })] }),
      'Add a method createColonnadeOptions()',
    ],
    ['a circular import', () => ({ imports: [ColonnadeModule.forFeature([undefined as never])] }), 'circular import'],
    [
      'a class that is no entity',
      () => ({ imports: [idleRoot(), ColonnadeModule.forFeature([Plain])] }),
      /Plain.*@Column/,
    ],
    [
      'a bad retryAttempts',
      () => ({ imports: [idleRoot({ retryAttempts: NaN })] }),
      'retryAttempts must be a whole number',
    ],
  ])('%s', async (_, metadata, message) => {
    await expect((async () => compile(metadata()))()).rejects.toThrow(message);
  });
});

import type { DataSource } from 'typeorm';
import { DefinitionError } from '../../../index';
import { runAfter } from '../intercept';
import type { ChangeListener, SourceEntity, SourceTable, SyncSource } from '../source';
import { TypeOrmCapture } from './capture';
import { typeOrmTable } from './table';
import type { TypeOrmSourceOptions } from './options';

/** A TypeORM `DataSource`, described so that this package's types compile without TypeORM. */
export interface TypeOrmDataSource {
  readonly isInitialized: boolean;
  runMigrations(): Promise<unknown>;
  createQueryRunner(): unknown;
}

/** Syncs from the entities of a TypeORM DataSource. */
export class TypeOrmSource implements SyncSource {
  readonly #dataSource: DataSource;
  readonly #options: TypeOrmSourceOptions;

  constructor(dataSource: TypeOrmDataSource, options: TypeOrmSourceOptions = {}) {
    if (typeof dataSource?.createQueryRunner !== 'function') {
      throw new DefinitionError("TypeOrmSource takes TypeORM's DataSource. If you have a promise of it, await that.");
    }
    this.#dataSource = dataSource as DataSource;
    if (![undefined, 'utc', 'local'].includes(options.timestamps)) {
      throw new DefinitionError(`The timestamps option is 'utc' or 'local', not ${String(options.timestamps)}.`);
    }
    this.#options = options;
  }

  getTable(entity: SourceEntity): SourceTable | undefined {
    const dataSource = this.#dataSource;
    if (!dataSource.isInitialized) {
      throw new DefinitionError(
        'The TypeORM DataSource is not initialized. Call its initialize() before the sync starts.',
      );
    }
    const target = entity as new () => object;
    return dataSource.hasMetadata(target)
      ? typeOrmTable(dataSource, dataSource.getMetadata(target), this.#options)
      : undefined;
  }

  capture(entities: readonly SourceEntity[], listener: ChangeListener): () => void {
    const capture = new TypeOrmCapture(this.#dataSource, entities, listener, this.#options);
    return () => capture.stop();
  }

  async connect(): Promise<(() => Promise<void>) | undefined> {
    const dataSource = this.#dataSource;
    if (dataSource.isInitialized) return undefined;
    const { synchronize, migrationsRun, dropSchema } = dataSource.options;
    Object.assign(dataSource.options, { synchronize: false, migrationsRun: false, dropSchema: false });
    try {
      await dataSource.initialize();
    } finally {
      Object.assign(dataSource.options, { synchronize, migrationsRun, dropSchema });
    }
    return () => dataSource.destroy();
  }

  afterMigrations(callback: () => Promise<void>): () => void {
    return runAfter(this.#dataSource, 'runMigrations', callback);
  }
}

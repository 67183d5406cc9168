import type { OnApplicationShutdown } from '@nestjs/common';
import type { DataSource, EntityClass, Writer } from '../index';
import type { ColonnadeModuleOptions } from './options';

/** Keeps a DataSource's shared writers, and ends it with the application. */
export class DataSourceHost implements OnApplicationShutdown {
  readonly #writers = new Map<EntityClass, Writer<object>>();
  readonly #writerOptions: ColonnadeModuleOptions['writer'];

  constructor(
    readonly dataSource: DataSource,
    { writer }: ColonnadeModuleOptions,
  ) {
    this.#writerOptions = writer;
  }

  writerOf(entity: EntityClass): Writer<object> {
    let writer = this.#writers.get(entity);
    if (writer === undefined) {
      const options = typeof this.#writerOptions === 'function' ? this.#writerOptions(entity) : this.#writerOptions;
      writer = this.dataSource.getRepository(entity).createWriter(options);
      this.#writers.set(entity, writer);
    }
    return writer;
  }

  /** The only hook that Nest calls after the last request has ended. It calls global modules last. */
  async onApplicationShutdown(): Promise<void> {
    if (this.dataSource.isInitialized) await this.dataSource.destroy();
  }
}

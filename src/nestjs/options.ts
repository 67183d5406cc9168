import type { InjectionToken, ModuleMetadata, OptionalFactoryDependency, Provider, Type } from '@nestjs/common';
import type { DataSourceOptions, EntityClass, Logger, LogLevel, WriterOptions } from '../index';

/** The options of a DataSource, and how the application starts it. */
export interface ColonnadeModuleOptions extends DataSourceOptions {
  /** Tells several DataSources apart. With `forRootAsync`, give it beside `useFactory`. */
  readonly name?: string;
  /** Adds the entities of every `forFeature` to `entities`. */
  readonly autoLoadEntities?: boolean;
  /** How many times start-up tries to reach the server, the first included. Default: 10. */
  readonly retryAttempts?: number;
  /** The milliseconds between those attempts. Default: 3000. */
  readonly retryDelay?: number;
  /** Whether start-up tries again after this error. Default: only when the server could not be reached. */
  readonly toRetry?: (error: unknown) => boolean;
  /** Leaves `initialize()` to the application. */
  readonly manualInitialization?: boolean;
  /** The least important level that goes to Nest's logger, or a pino logger to use instead. Default: `'info'`. */
  readonly logger?: Logger | LogLevel;
  /** The options of the writers that `@InjectWriter` gives: the same for all, or chosen by entity. */
  readonly writer?: WriterOptions | ((entity: EntityClass) => WriterOptions | undefined);
}

/** What `useClass` and `useExisting` name. */
export interface ColonnadeOptionsFactory {
  createColonnadeOptions(name?: string): ColonnadeModuleOptions | Promise<ColonnadeModuleOptions>;
}

/** The options of `forRootAsync`. Give one of `useFactory`, `useClass` and `useExisting`. */
export interface ColonnadeModuleAsyncOptions extends Pick<ModuleMetadata, 'imports'> {
  /** Tells several DataSources apart. */
  readonly name?: string;
  readonly useFactory?: (...dependencies: never[]) => ColonnadeModuleOptions | Promise<ColonnadeModuleOptions>;
  /** The arguments of `useFactory`. */
  readonly inject?: (InjectionToken | OptionalFactoryDependency)[];
  readonly useClass?: Type<ColonnadeOptionsFactory>;
  readonly useExisting?: InjectionToken<ColonnadeOptionsFactory>;
  /** Providers that only the factory needs. */
  readonly extraProviders?: Provider[];
}

import {
  Module,
  type BeforeApplicationShutdown,
  type DynamicModule,
  type InjectionToken,
  type ModuleMetadata,
  type OnApplicationBootstrap,
  type OnApplicationShutdown,
  type OptionalFactoryDependency,
} from '@nestjs/common';
import type { DataSource } from '../index';
import { Sync, type CaptureOptions, type SyncOptions } from '../sync/index';
import { getDataSourceToken } from './tokens';

/** Options of `ColonnadeSyncModule`. The target is the DataSource of `ColonnadeModule`. */
export interface ColonnadeSyncOptions extends Omit<SyncOptions, 'target'> {
  /** Whether this application records changes, and how. Default: true. */
  readonly capture?: boolean | CaptureOptions;
  /** Whether this application runs the rounds. Default: true. */
  readonly worker?: boolean;
}

/** Options of `ColonnadeSyncModule.forRootAsync`. */
export interface ColonnadeSyncAsyncOptions extends Pick<ModuleMetadata, 'imports'> {
  /** The name of the ClickHouse DataSource, if it has one. */
  readonly dataSource?: string;
  readonly inject?: (InjectionToken | OptionalFactoryDependency)[];
  readonly useFactory: (...dependencies: never[]) => ColonnadeSyncOptions | Promise<ColonnadeSyncOptions>;
}

const OPTIONS = Symbol('ColonnadeSyncOptions');

class SyncLifecycle implements OnApplicationBootstrap, BeforeApplicationShutdown, OnApplicationShutdown {
  constructor(
    private readonly sync: Sync,
    private readonly options: ColonnadeSyncOptions,
  ) {}

  onApplicationBootstrap(): Promise<void> | undefined {
    return this.options.worker === false ? undefined : this.sync.start();
  }

  /** The databases close in onApplicationShutdown, and the last round needs them. */
  beforeApplicationShutdown(): Promise<void> {
    return this.sync.stop();
  }

  /** Requests are served until just before this, and their writes must be captured. */
  onApplicationShutdown(): Promise<void> {
    return this.sync.close();
  }
}

/** Captures changes and runs the sync's worker for as long as the application runs. It provides `Sync`. */
@Module({})
export class ColonnadeSyncModule {
  /** For a source and a storage that are at hand. */
  static forRoot(options: ColonnadeSyncOptions & { readonly dataSource?: string }): DynamicModule {
    return this.forRootAsync({ dataSource: options.dataSource, useFactory: () => options });
  }

  /** For a source and a storage that come from other providers. */
  static forRootAsync({ dataSource, imports, inject, useFactory }: ColonnadeSyncAsyncOptions): DynamicModule {
    return {
      module: ColonnadeSyncModule,
      global: true,
      imports,
      providers: [
        { provide: OPTIONS, inject, useFactory },
        { provide: Sync, inject: [getDataSourceToken(dataSource), OPTIONS], useFactory: createSync },
        {
          provide: SyncLifecycle,
          inject: [Sync, OPTIONS],
          useFactory: (sync: Sync, options: ColonnadeSyncOptions) => new SyncLifecycle(sync, options),
        },
      ],
      exports: [Sync],
    };
  }
}

/** Capturing starts here, because another module's onModuleInit may already write. */
async function createSync(target: DataSource, { capture = true, ...options }: ColonnadeSyncOptions): Promise<Sync> {
  const sync = new Sync({ ...options, target });
  if (capture) await sync.capture(capture === true ? {} : capture);
  return sync;
}

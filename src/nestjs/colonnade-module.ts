import { Module, type DynamicModule } from '@nestjs/common';
import { DefinitionError, type EntityClass } from '../index';
import { entityProviders } from './providers/feature';
import { ColonnadeHealthIndicator } from './health-indicator';
import type { ColonnadeModuleAsyncOptions, ColonnadeModuleOptions } from './options';
import { register } from './registrations';
import { scopeProvider, type ScopeOfRequest } from './request-scope';
import { rootProviders } from './providers/root';
import { checkName, getDataSourceToken, getHostToken, isRepositoryClass, type RepositoryClass } from './tokens';

/** Provides DataSources, repositories and writers to a NestJS application. */
@Module({})
export class ColonnadeModule {
  /** Opens a DataSource at start-up, lets every module inject it, and destroys it at shutdown. */
  static forRoot(options: ColonnadeModuleOptions = {}): DynamicModule {
    return ColonnadeModule.forRootAsync({ name: options?.name, useFactory: () => options });
  }

  /** Like `forRoot`, with options that come from other providers. */
  static forRootAsync(options: ColonnadeModuleAsyncOptions): DynamicModule {
    const name = checkName(options.name);
    return {
      module: ColonnadeModule,
      global: true,
      imports: options.imports,
      providers: [...rootProviders(name, options), ColonnadeHealthIndicator],
      exports: [getDataSourceToken(name), getHostToken(name), ColonnadeHealthIndicator],
    };
  }

  /**
   * Runs every handler inside `withScope`, with the values that `scopeOf` takes from its request. Import it once.
   * @param name The name of any DataSource, where none is without one. A scope holds for all of them.
   */
  static scopeBy<Request>(scopeOf: ScopeOfRequest<Request>, name?: string): DynamicModule {
    return { module: ColonnadeModule, providers: [scopeProvider(scopeOf, checkName(name))] };
  }

  /** Lets the importing module inject these entities' repositories and writers, and these custom repositories. */
  static forFeature(classes: readonly (EntityClass | RepositoryClass)[] = [], name?: string): DynamicModule {
    const given: unknown = classes;
    if (!Array.isArray(given)) throw new DefinitionError('forFeature takes an array, as in forFeature([Visit]).');
    const source = checkName(name);
    const entities = classes.filter((entry): entry is EntityClass => !isRepositoryClass(entry));
    const providers = [
      ...entities.flatMap((entity) => entityProviders(entity, source)),
      ...classes.filter(isRepositoryClass),
    ];
    return {
      module: ColonnadeModule,
      providers: [register({ kind: 'feature', name: source, entities }), ...providers],
      exports: providers,
    };
  }
}

import type { Provider } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { DefinitionError, type DataSource } from '../../index';
import { DataSourceHost } from '../data-source-host';
import type { ColonnadeModuleAsyncOptions, ColonnadeModuleOptions, ColonnadeOptionsFactory } from '../options';
import { register, registrationsOf } from '../registrations';
import { startDataSource } from '../start';
import { getDataSourceToken, getHostToken, getOptionsToken } from '../tokens';

export function rootProviders(name: string, options: ColonnadeModuleAsyncOptions): Provider[] {
  return [
    register({ kind: 'root', name, entities: [] }),
    ...(options.extraProviders ?? []),
    ...optionsProviders(name, options),
    {
      provide: getDataSourceToken(name),
      inject: [getOptionsToken(name), ModulesContainer],
      useFactory: (given: ColonnadeModuleOptions, modules: ModulesContainer) => {
        const registrations = registrationsOf(modules, name);
        if (registrations.filter(({ kind }) => kind === 'root').length > 1) {
          throw new DefinitionError(
            `ColonnadeModule.forRoot is imported twice for the DataSource '${name}'. Import it once, or give each a name.`,
          );
        }
        const entities = registrations.flatMap((registration) => registration.entities);
        return startDataSource(name, given, entities);
      },
    },
    {
      provide: getHostToken(name),
      inject: [getDataSourceToken(name), getOptionsToken(name)],
      useFactory: (dataSource: DataSource, given: ColonnadeModuleOptions) => new DataSourceHost(dataSource, given),
    },
  ];
}

function optionsProviders(name: string, options: ColonnadeModuleAsyncOptions): Provider[] {
  const { useFactory, inject, useClass, useExisting } = options;
  if ([useFactory, useClass, useExisting].filter((way) => way !== undefined).length !== 1) {
    throw new DefinitionError(
      'ColonnadeModule.forRootAsync takes exactly one of useFactory, useClass and useExisting.',
    );
  }
  const provide = getOptionsToken(name);
  if (useFactory) return [{ provide, inject, useFactory }];
  const ask = (factory: Partial<ColonnadeOptionsFactory>): unknown => {
    if (typeof factory.createColonnadeOptions === 'function') return factory.createColonnadeOptions(options.name);
    throw new DefinitionError(`${factory.constructor.name} gives no options. Add a method createColonnadeOptions().`);
  };
  return [...(useClass ? [useClass] : []), { provide, inject: [(useClass ?? useExisting)!], useFactory: ask }];
}

import type { FactoryProvider } from '@nestjs/common';
import { DefinitionError, type EntityClass } from '../../index';
import type { DataSourceHost } from '../data-source-host';
import { getHostToken, getRepositoryToken, getWriterToken, rootCall } from '../tokens';

export function entityProviders(entity: EntityClass, name: string): FactoryProvider[] {
  return [
    {
      provide: getRepositoryToken(entity, name),
      inject: [getHostToken(name)],
      useFactory: (host: DataSourceHost) => host.dataSource.getRepository(entity),
    },
    {
      provide: getWriterToken(entity, name),
      // A unit test that overrides the repository has no forRoot, and should not have to override an unused writer.
      inject: [{ token: getHostToken(name), optional: true }],
      useFactory: (host?: DataSourceHost) => host?.writerOf(entity) ?? missingWriter(entity, name),
    },
  ];
}

function missingWriter(entity: EntityClass, name: string): object {
  const refuse = (): Promise<never> =>
    Promise.reject(
      new DefinitionError(
        `The ${entity.name} writer has no DataSource. Import ${rootCall(name)}, or override getWriterToken(${entity.name}).`,
      ),
    );
  return { write: refuse, flush: refuse, close: refuse };
}

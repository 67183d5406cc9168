/**
 * Repositories and writers for NestJS. Start at {@link ColonnadeModule}.
 *
 * @packageDocumentation
 * @module colonnade-orm/nestjs
 */
export { ApiEntity, type ApiEntityOptions } from './swagger/entity';
export { ApiPage, type ApiPageOptions } from './swagger/page';
export type { ScopeOfRequest } from './request-scope';
export { ColonnadeModule } from './colonnade-module';
export { InjectDataSource, InjectRepository, InjectWriter } from './decorators';
export { ColonnadeExceptionFilter } from './exception-filter';
export { ColonnadeHealthIndicator, type PingCheckOptions, type PingCheckResult } from './health-indicator';
export type { ColonnadeModuleAsyncOptions, ColonnadeModuleOptions, ColonnadeOptionsFactory } from './options';
export { ColonnadeSyncModule, type ColonnadeSyncAsyncOptions, type ColonnadeSyncOptions } from './sync-module';
export {
  getDataSourceToken,
  getOptionsToken,
  getRepositoryToken,
  getWriterToken,
  type RepositoryClass,
} from './tokens';

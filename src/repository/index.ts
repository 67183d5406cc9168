export * from './insert-exports';
export { Repository, type ColumnLists, type RepositorySource, type SumOf, type UpdateValues } from './repository';
export type { OptimizeOptions } from './repository-mutations';

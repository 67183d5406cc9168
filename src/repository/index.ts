export { Repository, type ColumnLists, type RepositorySource, type SumOf, type UpdateValues } from './repository';

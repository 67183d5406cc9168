export { Assume, Dictionary, MaterializedView, Projection, View } from './declare/decorators';
export type { DictionaryAttribute, DictionaryOptions, MaterializedViewOptions } from './declare/decorators';
export type { ProjectionOptions, RefreshOptions, ViewOptions, ViewParams, ViewQuery } from './declare/decorators';
export type { SchemaChange } from './step';
export type { GeneratedEntities, GeneratedFile, GenerateEntitiesOptions } from './generate/generate-entities';
export type { TableLookupOptions } from './live/entity-for-table';
export type { PartsOptions } from './parts/get-parts';
export { SystemPart, type PartitionOptions } from './parts/system-part';

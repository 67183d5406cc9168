export { Assume, Dictionary, MaterializedView, Projection, View } from './decorators';
export type { DictionaryAttribute, DictionaryOptions, MaterializedViewOptions } from './decorators';
export type { ProjectionOptions, RefreshOptions, ViewOptions, ViewQuery } from './decorators';
export type { SchemaChange } from './step';

import type { Keys, PropertyOf, RowExpression } from './entity-types';
import { classDecorator, type EntityDecorator } from './table-decorators';

/** The options of `@Engine`. */
export interface EngineOptions<Entity = Record<string, unknown>> {
  readonly orderBy?: Keys<Entity>;
  readonly partitionBy?: Keys<Entity>;
  readonly primaryKey?: Keys<Entity>;
  readonly sampleBy?: Keys<Entity>;
  readonly ttl?: RowExpression<Entity>;
  readonly settings?: Readonly<Record<string, string | number | bigint | boolean>>;
  readonly version?: PropertyOf<Entity>;
  readonly isDeleted?: PropertyOf<Entity>;
  readonly sign?: PropertyOf<Entity>;
  readonly sum?: readonly PropertyOf<Entity>[];
  readonly replicated?: boolean | { readonly path: string; readonly replica: string };
}

/** An entity's engine, as it was declared. */
export interface EngineMetadata {
  readonly name: string;
  readonly options: EngineOptions;
  /** Whether ClickHouse replicates the table. */
  readonly replicated: boolean;
}

/** Gives an entity's table its engine. */
export function Engine<Entity extends object>(
  name: string,
  options?: NoInfer<EngineOptions<Entity>>,
): EntityDecorator<Entity> {
  const replicated = Boolean(options?.replicated) || String(name).startsWith('Replicated');
  return classDecorator('Engine', '', { name, options: options ?? {}, replicated });
}

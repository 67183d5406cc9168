import type { Expression } from '../../sql/expressions/expression';
import type { EntityClass } from '../../sql/expressions/nodes';
import type { Keys, PropertyOf, RowExpression } from '../entity-types';
import { classDecorator, type EntityDecorator } from './table';

/** A table's settings by name, such as `{ index_granularity: 1024 }`. */
export type TableSettings = Readonly<Record<string, string | number | bigint | boolean | Expression | undefined>>;

/** Another table: its entity, a function that gives the entity, or its name. */
export type TableTarget = EntityClass | (() => EntityClass) | string;

/** The options that every engine takes. */
export interface BaseEngineOptions<Entity> {
  readonly settings?: TableSettings;
  /** The engine's arguments as values and expressions, in place of the options that would make them. */
  readonly args?: readonly (string | number | bigint | boolean | RowExpression<Entity>)[];
}

/** The options of an engine that Colonnade knows only by name. */
export interface KeyedEngineOptions<Entity> extends BaseEngineOptions<Entity> {
  /** The sorting key. `[]` leaves the rows unsorted. */
  readonly orderBy?: Keys<Entity>;
  readonly partitionBy?: Keys<Entity>;
  /** The start of the sorting key that the index holds. Default: all of it. */
  readonly primaryKey?: Keys<Entity>;
  readonly sampleBy?: Keys<Entity>;
  /** When a row expires. A `sql` fragment can add `TO VOLUME`, `WHERE` or `GROUP BY`. A list gives several rules. */
  readonly ttl?: RowExpression<Entity> | readonly RowExpression<Entity>[];
}

/** The options of the MergeTree family. */
export interface MergeTreeOptions<Entity> extends KeyedEngineOptions<Entity> {
  /** `true` is the path `/clickhouse/tables/{shard}/{database}/{table}` and the replica `{replica}`. */
  readonly replicated?: boolean | { readonly path: string; readonly replica: string };
  /** The statistics to keep for columns, such as `{ price: 'tdigest, uniq' }`. */
  readonly statistics?: { readonly [Property in PropertyOf<Entity>]?: string };
  /** Settings for single columns, such as `{ body: { max_compress_block_size: 16_777_216 } }`. */
  readonly columnSettings?: { readonly [Property in PropertyOf<Entity>]?: TableSettings };
}

/** The options of ReplacingMergeTree. */
export interface ReplacingOptions<Entity> extends MergeTreeOptions<Entity> {
  /** The row with the highest version stays. Without one, the last inserted does. */
  readonly version?: PropertyOf<Entity>;
  /** Marks a row as deleted. It needs `version`. */
  readonly isDeleted?: PropertyOf<Entity>;
}

/** The options of SummingMergeTree. */
export interface SummingOptions<Entity> extends MergeTreeOptions<Entity> {
  /** Default: every number outside the sorting key. */
  readonly sum?: readonly PropertyOf<Entity>[];
}

/** The options of CollapsingMergeTree. */
export interface CollapsingOptions<Entity> extends MergeTreeOptions<Entity> {
  /** An Int8 that is 1 for a state and -1 for its cancellation. */
  readonly sign: PropertyOf<Entity>;
}

/** The options of VersionedCollapsingMergeTree. */
export interface VersionedCollapsingOptions<Entity> extends CollapsingOptions<Entity> {
  readonly version: PropertyOf<Entity>;
}

/** The options of Buffer. A layer is flushed when it passes all the minimums or any maximum. */
export interface BufferOptions<Entity> extends BaseEngineOptions<Entity> {
  /** The table that rows are flushed to. */
  readonly table?: TableTarget;
  readonly database?: string;
  /** Default: 1. */
  readonly layers?: number;
  /** In seconds. Default: 10. */
  readonly minTime?: number;
  /** In seconds. Default: 100. */
  readonly maxTime?: number;
  /** Default: 10,000. */
  readonly minRows?: number;
  /** Default: 1,000,000. */
  readonly maxRows?: number;
  /** Default: 10,000,000. */
  readonly minBytes?: number;
  /** Default: 100,000,000. */
  readonly maxBytes?: number;
}

/** The options of Merge. */
export interface MergeOptions<Entity> extends BaseEngineOptions<Entity> {
  /** A regular expression for the names of the tables to read. */
  readonly tables?: string | RegExp;
  readonly database?: string;
}

/** The options of Distributed. */
export interface DistributedOptions<Entity> extends BaseEngineOptions<Entity> {
  /** Default: the DataSource's `cluster`. */
  readonly cluster?: string;
  /** The table on each shard. */
  readonly table?: TableTarget;
  readonly database?: string;
  /** Chooses the shard of an inserted row. */
  readonly shardingKey?: PropertyOf<Entity> | RowExpression<Entity>;
}

/** The options of Join. */
export interface JoinEngineOptions<Entity> extends BaseEngineOptions<Entity> {
  /** Default: `'ANY'`. */
  readonly strictness?: 'ANY' | 'ALL' | 'SEMI' | 'ANTI';
  /** Default: `'LEFT'`. */
  readonly kind?: 'LEFT' | 'INNER' | 'RIGHT' | 'FULL';
  readonly keys?: PropertyOf<Entity> | readonly PropertyOf<Entity>[];
}

/** The options of each engine of the MergeTree family. */
export interface MergeTreeEngines<Entity> {
  MergeTree: MergeTreeOptions<Entity>;
  ReplacingMergeTree: ReplacingOptions<Entity>;
  SummingMergeTree: SummingOptions<Entity>;
  AggregatingMergeTree: MergeTreeOptions<Entity>;
  CollapsingMergeTree: CollapsingOptions<Entity>;
  VersionedCollapsingMergeTree: VersionedCollapsingOptions<Entity>;
}

/** The options of each engine that Colonnade knows. */
export interface KnownEngines<Entity> extends MergeTreeEngines<Entity> {
  Memory: BaseEngineOptions<Entity>;
  Null: BaseEngineOptions<Entity>;
  Log: BaseEngineOptions<Entity>;
  TinyLog: BaseEngineOptions<Entity>;
  StripeLog: BaseEngineOptions<Entity>;
  Set: BaseEngineOptions<Entity>;
  Join: JoinEngineOptions<Entity>;
  Buffer: BufferOptions<Entity>;
  Merge: MergeOptions<Entity>;
  Distributed: DistributedOptions<Entity>;
}

/** The options of all engines together. */
export type EngineOptions<Entity = Record<string, unknown>> = Partial<
  ReplacingOptions<Entity> &
    SummingOptions<Entity> &
    CollapsingOptions<Entity> &
    BufferOptions<Entity> &
    MergeOptions<Entity> &
    DistributedOptions<Entity> &
    JoinEngineOptions<Entity>
>;

/** The options that the engine with this name takes. */
export type OptionsOfEngine<Name extends string, Entity> = string extends Name
  ? EngineOptions<Entity>
  : Name extends keyof KnownEngines<Entity>
    ? KnownEngines<Entity>[Name]
    : Name extends `${'Replicated' | 'Shared'}${infer Plain extends keyof MergeTreeEngines<Entity>}`
      ? MergeTreeEngines<Entity>[Plain]
      : Name extends `${string}MergeTree`
        ? MergeTreeOptions<Entity>
        : KeyedEngineOptions<Entity>;

/** An entity's engine, as it was declared. */
export interface EngineMetadata {
  readonly name: string;
  readonly options: EngineOptions;
  /** Whether ClickHouse replicates the table. */
  readonly replicated: boolean;
}

/** Gives an entity's table its engine. An engine that Colonnade does not know takes its arguments in `args`. */
export function Engine<Entity extends object, Name extends keyof KnownEngines<object> | (string & {}) = string>(
  name: Name,
  options?: NoInfer<OptionsOfEngine<Name, Entity>>,
): EntityDecorator<Entity>;
export function Engine(name: string, options?: EngineOptions): EntityDecorator<object> {
  const replicated = Boolean(options?.replicated) || /^(Replicated|Shared)\w*MergeTree$/.test(name);
  return classDecorator('Engine', '', { name, options: options ?? {}, replicated });
}

import { DefinitionError } from '../index';
import type { SourceEntity, SourceRelationOptions } from './sources/source';

/** Gives some of a ClickHouse row's values for a source row, or `null` to keep that row out of ClickHouse. */
export type SyncMapFunction<Source> = (row: Source) => object | null;

/** For each ClickHouse property, the source property to copy or a function that gives its value. */
export type SyncMapObject<Source> = Readonly<Record<string, string | ((row: Source) => unknown)>>;

/** How a source entity's queue is worked. The ClickHouse entities that follow it share these settings. */
export interface QueueSettings {
  /** The most operations in a round, and the rows in a page of a backfill. Default: 10,000. */
  readonly batchSize?: number;
  /** The worker's pause once the queue is empty. Default: 1,000. */
  readonly intervalMs?: number;
  /** While `false`, changes are recorded and wait in the queue. A function is asked before each round. */
  readonly enabled?: boolean | (() => boolean);
}

/** An item of `dependsOn` that says more than the table. */
export interface SyncDependency extends SourceRelationOptions {
  /** Gives the related entity, or its `postgresTable`. */
  readonly table: () => SourceEntity;
}

/** Options of `@SyncFrom`. */
export interface SyncFromOptions<Source = object> extends QueueSettings {
  /** Overrides copying by name. Properties that it leaves out are still copied. */
  readonly map?: SyncMapFunction<Source> | SyncMapObject<Source>;
  /**
   * What the functions in `map` read: columns or properties of the source, and `relation.column` for those of a
   * dependency. Without it, whole rows are read for them.
   */
  readonly columns?: readonly string[];
  /** Related tables that the row copies from. When one of their rows changes, the rows related to it are renewed. */
  readonly dependsOn?:
    | readonly ((() => SourceEntity) | SyncDependency | SourceEntity)[]
    | (() => readonly (SourceEntity | SyncDependency)[]);
  /** The properties that hold the source's primary key, in its order. Default: found by name, or from `map`. */
  readonly key?: string | readonly string[];
  /** The queue's key. Default: the key that these tables had before, else the name of the source class or table. */
  readonly importKey?: string;
  /** With several source databases that have the entity: the one to follow. */
  readonly source?: string;
  /** With several source databases that have the entity: follow all, and put the database's name in this property. */
  readonly sourceColumn?: string;
}

export interface SyncDeclaration {
  readonly source: () => SourceEntity;
  readonly options: SyncFromOptions;
}

/** Kept on the class under a shared symbol, so that two copies of the package agree. */
const DECLARATION = Symbol.for('colonnade.syncFrom');

const OPTIONS = [
  'map',
  'columns',
  'dependsOn',
  'key',
  'importKey',
  'source',
  'sourceColumn',
  'batchSize',
  'intervalMs',
  'enabled',
];

const isClass = (value: unknown): boolean => /^class\b/.test(Function.prototype.toString.call(value));

/** Makes a ClickHouse entity follow a table or an entity of the relational database. */
export function SyncFrom<Source extends object>(
  source: () => SourceEntity<Source>,
  options: SyncFromOptions<Source> = {},
): (target: abstract new (...args: never[]) => object, context?: unknown) => void {
  return (target) => {
    const refuse = (problem: string): never => {
      throw new DefinitionError(`@SyncFrom on ${target.name} ${problem}`);
    };
    if (typeof source !== 'function' || isClass(source)) {
      refuse('takes a function that gives the source entity. Write @SyncFrom(() => User).');
    }
    const unknown = Object.keys(options).find((name) => !OPTIONS.includes(name));
    if (unknown !== undefined) refuse(`has no option ${unknown}. Its options are ${OPTIONS.join(', ')}.`);
    const { columns = [], dependsOn = [] } = options;
    if (!Array.isArray(columns) || columns.some((name) => typeof name !== 'string')) {
      refuse("takes a list of names as columns. Write columns: ['email'].");
    }
    if (!Array.isArray(dependsOn) && (typeof dependsOn !== 'function' || isClass(dependsOn))) {
      refuse('takes a list as dependsOn. Write dependsOn: [() => Customer].');
    }
    if (Object.hasOwn(target, DECLARATION)) refuse('is there twice. An entity follows one source entity.');
    Object.defineProperty(target, DECLARATION, { value: { source, options } });
  };
}

/** A subclass has a table of its own, so it does not inherit the declaration. */
export function declarationOf(entity: object): SyncDeclaration | undefined {
  return Object.getOwnPropertyDescriptor(entity, DECLARATION)?.value as SyncDeclaration | undefined;
}

/** The items of `dependsOn`, with their functions called. */
export function dependenciesOf({
  dependsOn = [],
}: SyncFromOptions): (SourceRelationOptions & { entity: SourceEntity })[] {
  const called = (value: unknown): unknown =>
    typeof value === 'function' && !isClass(value) ? (value as () => unknown)() : value;
  return [called(dependsOn)].flat().map((item) => {
    const isDetailed = typeof item === 'object' && item !== null && 'table' in item;
    const { table, ...options } = isDetailed ? item : { table: item };
    return { ...options, entity: called(table) as SourceEntity };
  });
}

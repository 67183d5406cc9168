import type { EntityShape, Instance } from '../metadata/instances/entity-shape';
import { uncheckedModel, unloadedProperties } from '../metadata/instances/hidden-field';
import { Model } from '../metadata/instances/model';
import { rowBuilder, type Construction } from './generated-code';
import { rowReader, type RowReader } from './rows';
import type { EngineMetadata } from '../metadata/decorators/engine';
import { declarationsOf } from '../metadata/decorators/registry';
import type { Property } from '../metadata/property';
import type { EntityClass } from '../sql/expressions/nodes';

const CACHE_SIZE = 100;
/** A Buffer may stand before a Distributed table, and so on, but not in a circle. */
const MOST_TABLES_BEHIND = 8;
const readers = new WeakMap<EntityShape, Map<string, RowReader>>();

/** A class with the entity's prototype, whose constructor does nothing. */
function bareClass({ target }: EntityShape): new () => object {
  function Bare(): void {}
  Bare.prototype = target.prototype as object;
  return Bare as unknown as new () => object;
}

/** Whether a class and its ancestors are surely without a constructor and private fields. */
function runsNoCode(target: unknown): boolean {
  if (target === Function.prototype) return true;
  const source = typeof target === 'function' ? Function.prototype.toString.call(target) : '';
  return /^class\b/.test(source) && !/constructor|#/.test(source) && runsNoCode(Object.getPrototypeOf(target));
}

/** Whether an engine merges the aggregate states of rows with the same key, itself or in the table behind it. */
function mergesStates(target: EntityClass, depth = 0): boolean {
  const engine = declarationsOf<EngineMetadata>(target, 'Engine').at(0)?.options;
  const table = engine?.options.table;
  if (typeof table !== 'function' || depth > MOST_TABLES_BEHIND)
    return /(Aggregating|Summing)MergeTree$/.test(engine?.name ?? '');
  return mergesStates(table.prototype ? (table as EntityClass) : (table as () => EntityClass)(), depth + 1);
}

/** Whether saving a loaded entity would put an empty value in place of this column's, which cannot be loaded. */
function losesState({ target }: EntityShape, { dataType, kind, options }: Property): boolean {
  if (!dataType.opaque || kind !== 'stored' || options.readonly) return false;
  return !(dataType.name.startsWith('AggregateFunction') && mergesStates(target));
}

function compile(shape: EntityShape, properties: readonly string[]): RowReader {
  const unread = shape.properties.filter(({ property }) => !properties.includes(property));
  const unloaded = unread
    .filter((column) => (column.insertable && column.kind !== 'ephemeral') || losesState(shape, column))
    .map(({ property }) => property);
  const skipsConstructor = !shape.isConstructible || (shape.isData && unread.length > 0);
  const construction: Construction = {
    Class: skipsConstructor ? bareClass(shape) : (shape.target as new () => object),
    isBare: skipsConstructor || (runsNoCode(shape.target) && Reflect.ownKeys(shape.instantiate()).length === 0),
    // What was read is valid already.
    open:
      !skipsConstructor && shape.target.prototype instanceof Model ? (model) => uncheckedModel.of(model)! : undefined,
  };
  const read = rowReader(properties, rowBuilder(properties, construction), shape.name);
  // A field's initial value would pass for one that was read.
  const removed = skipsConstructor ? [] : unread.map(({ property }) => property).reverse();
  if (removed.length + unloaded.length + shape.afterLoad.length === 0) return read;
  const finish = (entity: Instance): void => {
    for (const property of removed) delete entity[property];
    if (unloaded.length > 0) unloadedProperties.attach(entity, unloaded);
    if (shape.afterLoad.length > 0) shape.runHooks(shape.afterLoad, entity);
  };
  return (block, from, to) => {
    const entities = read(block, from, to);
    entities.forEach(finish);
    return entities;
  };
}

/** Reads a block's columns, by position, into these properties of entities. */
export function entityReader(shape: EntityShape, properties: readonly string[]): RowReader {
  const known = readers.get(shape) ?? readers.set(shape, new Map()).get(shape)!;
  const key = JSON.stringify(properties);
  if (!known.has(key)) {
    if (known.size >= CACHE_SIZE) known.clear();
    known.set(key, compile(shape, properties));
  }
  return known.get(key)!;
}

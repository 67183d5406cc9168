import { types } from 'node:util';
import { DefinitionError } from '../../errors/errors';
import { locate, refusal, show } from '../../errors/refusal';
import { arrayEncoder, ArrayType, readOffsets } from './array';
import { DataType } from '../data-type';
import { isPlainObject, jsonForm, setOwn } from '../plain-values';
import { StringType } from '../text/string';
import { TupleType } from './tuple';
import type { ColumnData, DataReader } from '../wire/column';
import { addAll, type Encoder } from '../wire/encoder';
import type { Input, Reading } from '../wire/input';
import { tupleSchema, type JsonDirection, type JsonSchema } from '../json-schema';
import type { Dialect } from '../dialect';
import type { Output } from '../wire/output';
import { binaryLiteral, emptyLiteral, isTooManyNodes } from '../binary-literal';
import { ObjectShape } from '../wire/object-shape';

type Entry = [key: unknown, value: unknown];
type MapValue = Record<string, unknown> | Map<unknown, unknown>;

const MOST_LITERALS = 4000;

function entriesOf(input: unknown): Entry[] {
  if (isPlainObject(input)) return Object.entries(input);
  if (types.isMap(input)) return [...input];
  if (Array.isArray(input) && input.every((entry) => Array.isArray(entry) && entry.length === 2))
    return input as Entry[];
  throw refusal(input, 'is not a plain object, a Map or a list of [key, value] pairs.');
}

/** A map: a plain object when its keys are strings, else a Map. On the wire it is an array of pairs. */
export class MapType extends DataType<MapValue> {
  readonly name: string;
  override readonly canBeNullable = false;
  override readonly opaque: boolean;
  private readonly pairs: ArrayType;
  private readonly isObject: boolean;

  constructor(
    readonly key: DataType,
    readonly value: DataType,
  ) {
    super();
    this.name = `Map(${key.name}, ${value.name})`;
    if (key.holdsNull) throw new DefinitionError(`ClickHouse has no ${this.name}. A key cannot be Nullable.`);
    this.opaque = value.opaque;
    this.pairs = new ArrayType<unknown>(new TupleType([key, value]));
    this.isObject = typeof key.defaultValue === 'string';
  }

  get defaultValue(): MapValue {
    return this.isObject ? {} : new Map();
  }

  override get castName(): string {
    return `Map(${this.key.castName}, ${this.value.castName})`;
  }

  private assemble(keys: ArrayLike<unknown>, values: ArrayLike<unknown>, start = 0, end = keys.length): MapValue {
    const object: Record<string, unknown> = {};
    const map = this.isObject ? undefined : new Map<unknown, unknown>();
    for (let at = start; at < end; at++) {
      const [key, value] = [keys[at], values[at]];
      if (map ? map.has(key) : Object.hasOwn(object, key as string)) {
        throw refusal(key, 'is a key twice in one map. Select mapKeys() and mapValues() to see both values.');
      }
      if (map) map.set(key, value);
      else setOwn(object, key as string, value);
    }
    return map ?? object;
  }

  /** Calls `use` with each converted key and its unconverted value. */
  private eachEntry(input: unknown, use: (key: unknown, value: unknown) => void): number {
    const entries = entriesOf(input);
    let seen: Set<unknown> | undefined;
    const identity = (key: unknown): unknown => (typeof key === 'object' ? this.key.literal(key) : key);
    entries.forEach(([given, value], index) => {
      try {
        const key = this.key.toValue(given);
        // Keys that are unique as given can only meet once one of them has been converted.
        if (key !== given || typeof key === 'object' || Array.isArray(input)) {
          seen ??= new Set(entries.slice(0, index).map(([earlier]) => earlier));
        }
        if (seen?.has(identity(key))) throw refusal(key, 'is a key twice.');
        seen?.add(identity(key));
        use(key, value);
      } catch (error) {
        throw locate(error, { path: `[${show(given)}]` });
      }
    });
    return entries.length;
  }

  toValue(input: unknown): MapValue {
    const [keys, values]: unknown[][] = [[], []];
    this.eachEntry(input, (key, value) => {
      keys.push(key);
      values.push(this.value.toValue(value));
    });
    return this.assemble(keys, values);
  }

  literal(value: MapValue, dialect?: Dialect): string {
    const parts = entriesOf(value).flatMap(([key, item]) => [
      this.key.itemLiteral(key, dialect),
      this.value.itemLiteral(item, dialect),
    ]);
    if (parts.length === 0) return emptyLiteral(this, 'map()');
    // Unlike an array's, each of a map's literals is a node of its own.
    const isLong = parts.length > MOST_LITERALS || isTooManyNodes(parts);
    return isLong ? binaryLiteral(this, value, dialect) : this.cast(`map(${parts.join(', ')})`);
  }

  override comparable(sql: string): string {
    // The server compares maps entry by entry, in the order they were written.
    return `arraySort(arrayMap((key, item) -> (key, ${this.value.comparable('item')}), mapKeys(${sql}), mapValues(${sql})))`;
  }

  override jsonSchema(direction: JsonDirection): JsonSchema {
    const [key, value] = [this.key.jsonSchema('output'), this.value.jsonSchema(direction)];
    const object = {
      type: 'object',
      ...(key.type === 'string' && { propertyNames: key }),
      additionalProperties: value,
    };
    if (typeof jsonForm(this.key.defaultValue) !== 'object' || types.isDate(this.key.defaultValue)) return object;
    // Keys that are arrays or objects cannot be names, so such a map travels as pairs, unless it is empty.
    const pairs = { type: 'array', items: tupleSchema([this.key.jsonSchema(direction), value]) };
    return { anyOf: [pairs, { type: 'object', maxProperties: 0 }] };
  }

  encoder(dialect?: Dialect): Encoder {
    const [keys, values] = [this.key.encoder(dialect), this.value.encoder(dialect)];
    const pairs = new TupleType([this.key, this.value]).encoderOver([keys, values]);
    const { addCounted, ...encoder } = arrayEncoder(pairs);
    const addPair = (key: unknown, value: unknown): void => {
      keys.add(key);
      values.add(value);
    };
    // The keys of an object are unique, and String keys stay as they are.
    const addObject = (input: Record<string, unknown>): number => {
      const names = Object.keys(input);
      let index = 0;
      try {
        for (; index < names.length; index++) addPair(names[index], input[names[index]]);
      } catch (error) {
        throw locate(error, { path: `[${show(names[index])}]` });
      }
      return index;
    };
    const keepsKeys = this.key.core instanceof StringType;
    const add = (input: unknown): void =>
      addCounted(keepsKeys && isPlainObject(input) ? addObject(input) : this.eachEntry(input, addPair));
    const all = (inputs: ArrayLike<unknown>): boolean => {
      const [names, items, counts]: [string[], unknown[], number[]] = [[], [], []];
      for (let row = 0; row < inputs.length; row++) {
        const input = inputs[row];
        if (!isPlainObject(input)) return false;
        const before = names.length;
        for (const name in input) {
          if (!Object.prototype.hasOwnProperty.call(input, name)) continue;
          names.push(name);
          items.push(input[name]);
        }
        counts.push(names.length - before);
      }
      addAll(keys.add, names);
      addAll(values.add, items);
      for (const count of counts) addCounted(count);
      return true;
    };
    return { ...encoder, add: keepsKeys ? Object.assign(add, { all }) : add };
  }

  *open(input: Input): Reading<DataReader<MapValue>> {
    const [readKeys, readValues] = [yield* this.key.open(input), yield* this.value.open(input)];
    const zip = this.zip.bind(this);
    return function* (rows) {
      const offsets = yield* readOffsets(input, rows);
      return zip(offsets, yield* readKeys(offsets[rows]), yield* readValues(offsets[rows]));
    };
  }

  private zip(offsets: Uint32Array, keyColumn: ColumnData, valueColumn: ColumnData): ColumnData<MapValue> {
    const empty = this.isObject ? ObjectShape.empty() : undefined;
    const values = (from: number, to: number): MapValue[] => {
      const base = offsets[from];
      const keys = keyColumn.keys?.(base, offsets[to]) ?? keyColumn.values(base, offsets[to]);
      const items = valueColumn.values(base, offsets[to]);
      const maps = new Array<MapValue>(to - from);
      for (let row = from; row < to; row++) {
        const start = offsets[row] - base;
        const end = offsets[row + 1] - base;
        let shape = empty;
        for (let at = start; at < end && shape !== undefined; at++) shape = shape.with(keys[at] as string);
        maps[row - from] = shape === undefined ? this.assemble(keys, items, start, end) : shape.build(items, start);
      }
      return maps;
    };
    return { values };
  }

  override *readValue(input: Input): Reading<MapValue> {
    const entries = (yield* this.pairs.readValue(input)) as Entry[];
    return this.assemble(
      entries.map(([key]) => key),
      entries.map(([, value]) => value),
    );
  }

  override writeValue(output: Output, input: unknown, dialect?: Dialect): void {
    this.pairs.writeValue(output, entriesOf(this.toValue(input)), dialect);
  }

  override adapt(wire: DataType, readAs: (declared: DataType, wire: DataType) => DataType): DataType | undefined {
    return wire instanceof MapType
      ? new MapType(readAs(this.key, wire.key), readAs(this.value, wire.value))
      : undefined;
  }
}

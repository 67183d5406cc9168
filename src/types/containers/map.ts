import { types } from 'node:util';
import { DefinitionError } from '../../errors/errors';
import { locate, refusal, show } from '../../errors/refusal';
import { arrayEncoder, ArrayType } from './array';
import { DataType } from '../data-type';
import { isPlainObject, jsonForm, setOwn } from '../plain-values';
import { StringType } from '../text/string';
import { TupleType } from './tuple';
import { mapColumn, type DataReader } from '../wire/column';
import type { Encoder } from '../wire/encoder';
import type { Input, Reading } from '../wire/input';
import { tupleSchema, type JsonDirection, type JsonSchema } from '../json-schema';
import type { Dialect } from '../dialect';

type Entry = [key: unknown, value: unknown];
type MapValue = Record<string, unknown> | Map<unknown, unknown>;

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

  private assemble(entries: Entry[]): MapValue {
    const object: Record<string, unknown> = {};
    const map = this.isObject ? undefined : new Map<unknown, unknown>();
    for (const [key, value] of entries) {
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
    const entries: Entry[] = [];
    this.eachEntry(input, (key, value) => entries.push([key, this.value.toValue(value)]));
    return this.assemble(entries);
  }

  literal(value: MapValue, dialect?: Dialect): string {
    const parts = entriesOf(value).flatMap(([key, item]) => [
      this.key.itemLiteral(key, dialect),
      this.value.itemLiteral(item, dialect),
    ]);
    return this.cast(`map(${parts.join(', ')})`);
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
    return {
      ...encoder,
      add: (input) => addCounted(keepsKeys && isPlainObject(input) ? addObject(input) : this.eachEntry(input, addPair)),
    };
  }

  *open(input: Input): Reading<DataReader<MapValue>> {
    const read = yield* this.pairs.open(input);
    const assemble = (entries: unknown[]): MapValue => this.assemble(entries as Entry[]);
    return function* (rows) {
      return mapColumn(yield* read(rows), assemble);
    };
  }

  override *readValue(input: Input): Reading<MapValue> {
    return this.assemble((yield* this.pairs.readValue(input)) as Entry[]);
  }

  override adapt(wire: DataType, readAs: (declared: DataType, wire: DataType) => DataType): DataType | undefined {
    return wire instanceof MapType
      ? new MapType(readAs(this.key, wire.key), readAs(this.value, wire.value))
      : undefined;
  }
}

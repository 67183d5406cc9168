import { types } from 'node:util';
import { ArrayType, readOffsets } from '../containers/array';
import { NullableType } from '../containers/nullable';
import { ConvertedType } from '../custom/converted';
import type { DataType } from '../data-type';
import type { Dialect } from '../dialect';
import { BigIntType, readSafeIntegers, WideInteger } from '../numbers/wide-integer';
import { isPlainObject, setOwn } from '../plain-values';
import { StringType } from '../text/string';
import type { ColumnData, DataReader } from '../wire/column';
import type { Input, Reading } from '../wire/input';
import { ObjectShape } from '../wire/object-shape';
import { DynamicType } from './dynamic';
import { ESCAPED_DOT, type TypedPath } from './json-paths';

export type Document = Record<string, unknown>;
export type PathValue = [path: string, value: unknown];

const text = new StringType();

/** The server gives a document's values column types. This gives them back their JSON ones. */
export function jsonValue(value: unknown): unknown {
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : value;
  if (typeof value !== 'object' || value === null) return value;
  if (types.isDate(value)) return value.toISOString();
  if (Array.isArray(value)) return value.map(jsonValue);
  const entries = types.isMap(value) ? [...value] : Object.entries(value);
  return Object.fromEntries(entries.map(([key, item]) => [String(jsonValue(key)), jsonValue(item)]));
}

/** A 64-bit integer as a number where that is exact. */
class JsonIntegerType extends WideInteger<number | bigint> {
  override readonly plain = true;

  protected fromBigInt(value: bigint): number | bigint {
    return jsonValue(value) as number | bigint;
  }

  override read(input: Input, rows: number): Reading<ColumnData<number | bigint>> {
    return readSafeIntegers(input, rows, this.range.signed, (value) => value);
  }
}

/** The type that reads the column of `type` straight into what `jsonValue` would make of its values. */
export function readingJson(type: DataType, parse: (name: string) => DataType): DataType {
  if (type instanceof BigIntType && type.range.bits === 64) return new JsonIntegerType(type.range, type.name);
  if (type instanceof NullableType) return new NullableType(readingJson(type.inner as DataType, parse));
  if (type instanceof ArrayType) return new ArrayType(readingJson(type.item as DataType, parse));
  if (type instanceof DynamicType) return dynamicJson(type.name, parse);
  const isJson = (type.plain && typeof type.defaultValue !== 'bigint') || type.name.startsWith('JSON');
  return isJson ? type : new ConvertedType(type, jsonValue);
}

/** A Dynamic that reads JSON values. */
export function dynamicJson(name: string, parse: (name: string) => DataType): DynamicType {
  const known = new WeakMap<DataType, DataType>();
  return new DynamicType(name, 0, (member) => {
    const type = parse(member);
    return known.get(type) ?? known.set(type, readingJson(type, parse)).get(type)!;
  });
}

function keysOf(path: string, { escapesDots }: Dialect): string[] {
  const keys = path.split('.');
  return escapesDots ? keys.map((key) => key.replaceAll(ESCAPED_DOT, '.')) : keys;
}

const byPath = ([left]: readonly [string, unknown], [right]: readonly [string, unknown]): number =>
  left < right ? -1 : 1;

/** Builds a document from its dotted paths. A path under a value that is not an object stays dotted. */
export function assemble(values: PathValue[], dialect: Dialect): Document {
  const document: Document = {};
  for (const [path, value] of values.sort(byPath)) {
    const keys = keysOf(path, dialect);
    let parent = document;
    for (; keys.length > 1; keys.shift()) {
      if (!Object.hasOwn(parent, keys[0])) setOwn(parent, keys[0], {});
      const child = parent[keys[0]];
      if (!isPlainObject(child)) break;
      parent = child;
    }
    setOwn(parent, keys.join('.'), value);
  }
  return document;
}

/** A key of the documents of one block. It has a column of values, keys under it, or both. */
class Branch {
  column = -1;
  readonly children: Branch[] = [];
  private readonly byKey = new Map<string, Branch>();
  /** The keys and values of the object that is being built. */
  private readonly keys: string[] = [];
  private readonly values: unknown[] = [];
  private empty?: ObjectShape;

  constructor(
    readonly key: string,
    private readonly typedCount: number,
  ) {}

  child(key: string): Branch {
    if (!this.byKey.has(key))
      this.byKey.set(key, this.children[this.children.push(new Branch(key, this.typedCount)) - 1]);
    return this.byKey.get(key)!;
  }

  /** A row's object here. Undefined if it has no value in it, and null if it has both a value and keys at one path. */
  build(runs: readonly ArrayLike<unknown>[], row: number): Document | null | undefined {
    const { children, values } = this;
    let shape: ObjectShape | undefined = (this.empty ??= ObjectShape.empty());
    let count = 0;
    for (let index = 0; index < children.length; index++) {
      const child = children[index];
      let value = child.column < 0 ? undefined : runs[child.column][row];
      // A typed path is there even when it is NULL.
      if (value === null && child.column >= this.typedCount) value = undefined;
      if (child.children.length > 0) {
        const object = child.build(runs, row);
        if (object === null || (object !== undefined && value !== undefined)) return null;
        if (object !== undefined) value = object;
      }
      if (value === undefined) continue;
      shape = shape?.with(child.key);
      this.keys[count] = child.key;
      values[count++] = value;
    }
    if (count === 0) return undefined;
    if (shape !== undefined) return shape.build(values, 0);
    const object: Document = {};
    for (let index = 0; index < count; index++) setOwn(object, this.keys[index], values[index]);
    return object;
  }
}

/** Reads the prefix of a column that has the typed paths, then the dynamic ones, then the pairs of all other paths. */
export function* openPaths(
  input: Input,
  typed: readonly TypedPath[],
  dynamic: DynamicType,
): Reading<DataReader<Document>> {
  const { dialect } = input;
  const paths = [...typed];
  for (let count = yield* input.varUInt(); count > 0; count--) paths.push({ name: yield* input.text(), type: dynamic });
  const readers: DataReader<unknown>[] = [];
  for (const { type } of paths) readers.push(yield* type.open(input));
  const [readNames, readValues] = [yield* text.open(input), yield* dynamic.shared(dialect).open(input)];

  const root = new Branch('', typed.length);
  for (const [name, column] of paths.map(({ name }, index) => [name, index] as const).sort(byPath))
    keysOf(name, dialect).reduce((parent, key) => parent.child(key), root).column = column;

  return function* (rows) {
    const columns: ColumnData[] = [];
    for (const read of readers) columns.push(yield* read(rows));
    const offsets = yield* readOffsets(input, rows);
    const [restNames, restValues] = [yield* readNames(offsets[rows]), yield* readValues(offsets[rows])];

    const byPairs = (runs: readonly ArrayLike<unknown>[], index: number, row: number): Document => {
      const values: PathValue[] = [];
      runs.forEach((run, column) => {
        if (run[index] !== null || column < typed.length) values.push([paths[column].name, run[index]]);
      });
      const rest = restValues.values(offsets[row], offsets[row + 1]);
      const names = restNames.values(offsets[row], offsets[row + 1]);
      for (let at = 0; at < rest.length; at++) values.push([names[at], rest[at]]);
      return assemble(values, dialect);
    };
    const values = (from: number, to: number): Document[] => {
      const runs = columns.map((column) => column.values(from, to));
      const documents = new Array<Document>(to - from);
      for (let row = from; row < to; row++) {
        const document = offsets[row] === offsets[row + 1] ? root.build(runs, row - from) : null;
        documents[row - from] = document === null ? byPairs(runs, row - from, row) : (document ?? {});
      }
      return documents;
    };
    return { values };
  };
}

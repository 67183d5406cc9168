import { types } from 'node:util';
import { locate, refusal } from '../../errors/refusal';
import { ArrayType } from '../containers/array';
import { DataType } from '../data-type';
import { assertDepth, deeper, type DynamicType } from './dynamic';
import { isPlainObject, setOwn } from '../plain-values';
import { quoteString } from '../names/quoting';
import { StringType, toText } from '../text/string';
import { TupleType } from '../containers/tuple';
import { inWireOrder } from './variant-column';
import { mapColumn, type DataReader } from '../wire/column';
import type { Encoder } from '../wire/encoder';
import { NativeFormatError, type Input, type Reading } from '../wire/input';
import { bytesOf } from '../wire/output';
import type { JsonSchema } from '../json-schema';

type Document = Record<string, unknown>;
type PathValue = [path: string, value: unknown];

const AS_TEXT = 1;
const text = new StringType();

function within<T>(path: string, write: () => T): T {
  try {
    return write();
  } catch (error) {
    throw locate(error, { path });
  }
}

/** Like JSON.stringify, but keeps 64-bit integers, and refuses what that would drop or turn into null. */
function stringify(value: unknown): string {
  if (value === null || typeof value === 'boolean') return String(value);
  if (typeof value === 'string') return JSON.stringify(toText(value));
  if (typeof value === 'bigint' && value >= -(2n ** 63n) && value < 2n ** 64n) return String(value);
  if (typeof value === 'number' && Number.isFinite(value)) {
    // Written in full, a large float would be read as an integer with other digits.
    return Math.abs(value) > Number.MAX_SAFE_INTEGER ? value.toExponential() : String(value);
  }
  if (types.isDate(value) && !Number.isNaN(value.getTime())) return JSON.stringify(value);
  if (Array.isArray(value))
    return `[${Array.from(value, (item, index) => within(`[${index}]`, () => stringify(item))).join()}]`;
  if (!isPlainObject(value)) throw refusal(value, 'has no JSON form. Convert it to text or a plain object.');
  const entries = Object.entries(value).filter(([, item]) => item !== undefined);
  return `{${entries.map(([key, item]) => within(`.${key}`, () => `${stringify(key)}:${stringify(item)}`)).join()}}`;
}

/** The server gives a document's values column types. This gives them back their JSON ones. */
export function jsonValue(value: unknown): unknown {
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : value;
  if (typeof value !== 'object' || value === null) return value;
  if (types.isDate(value)) return value.toISOString();
  if (Array.isArray(value)) return value.map(jsonValue);
  const entries = types.isMap(value) ? [...value] : Object.entries(value);
  return Object.fromEntries(entries.map(([key, item]) => [String(key), jsonValue(item)]));
}

/** Builds a document from its dotted paths. A path under a value that is not an object stays dotted. */
function assemble(values: PathValue[]): Document {
  const document: Document = {};
  for (const [path, value] of values.sort(([left], [right]) => (left < right ? -1 : 1))) {
    const keys = path.split('.');
    let parent = document;
    for (; keys.length > 1; keys.shift()) {
      if (!Object.hasOwn(parent, keys[0])) setOwn(parent, keys[0], {});
      const child = parent[keys[0]];
      if (!isPlainObject(child)) break;
      parent = child;
    }
    setOwn(parent, keys.join('.'), jsonValue(value));
  }
  return document;
}

/** A JSON document. It is written as text for the server to parse, and read from its columns of paths. */
export class JsonType extends DataType<Document> {
  readonly typedPaths: readonly { name: string; type: DataType }[];

  constructor(
    readonly name: string,
    typedPaths: readonly { name: string; type: DataType }[],
    private readonly dynamic: DynamicType,
  ) {
    super();
    this.typedPaths = inWireOrder(typedPaths);
  }

  get defaultValue(): Document {
    return {};
  }

  private toJson(input: unknown): string {
    if (!isPlainObject(input)) throw refusal(input, 'is not a plain object, which a JSON column holds.');
    assertDepth(input);
    // The server would wrap or clamp a value that does not fit its typed path.
    for (const { name, type } of this.typedPaths) {
      const step = (parent: unknown, key: string): unknown =>
        isPlainObject(parent) && Object.hasOwn(parent, key) ? parent[key] : undefined;
      const value = step(input, name) ?? name.split('.').reduce(step, input);
      if (value !== undefined && value !== null) within(`.${name}`, () => type.toValue(value));
    }
    return stringify(input);
  }

  toValue(input: unknown): Document {
    this.toJson(input);
    return input as Document;
  }

  literal(value: Document): string {
    return this.cast(quoteString(this.toJson(value)));
  }

  override jsonSchema(): JsonSchema {
    return { type: 'object', additionalProperties: true };
  }

  encoder(): Encoder {
    const encoder = text.encoder();
    return {
      ...encoder,
      add: (input) => encoder.add(this.toJson(input)),
      pad: () => encoder.add('{}'),
      prefix: () => [bytesOf((output) => output.int64(AS_TEXT))],
    };
  }

  *open(input: Input): Reading<DataReader<Document>> {
    const version = yield* input.uint64();
    if (version > 2)
      throw new NativeFormatError(`A JSON column has the unknown version ${version}. Select toString() of it.`);
    const { read, convert } =
      version === AS_TEXT ? yield* openText(input) : yield* deeper(input, this.openPaths(input, version));
    return function* (rows) {
      return mapColumn(yield* read(rows), convert);
    };
  }

  /** The layout is that of a tuple: the typed paths, the dynamic paths, and the pairs of all other paths. */
  private *openPaths(input: Input, version: number): Reading<Layout> {
    if (version === 0) yield* input.varUInt();
    const paths = [...this.typedPaths];
    for (let count = yield* input.varUInt(); count > 0; count--)
      paths.push({ name: yield* input.text(), type: this.dynamic });
    const rest = new ArrayType(new TupleType([text, this.dynamic.shared]));
    const read = yield* new TupleType([...paths.map(({ type }) => type), rest]).open(input);
    const convert = (row: unknown): Document => {
      const parts = row as unknown[];
      const values = paths.map(({ name }, index): PathValue => [name, parts[index]]);
      const present = values.filter(([, value], index) => value !== null || index < this.typedPaths.length);
      return assemble([...present, ...(parts[paths.length] as PathValue[])]);
    };
    return { read, convert };
  }

  override *readValue(input: Input): Reading<Document> {
    const values: PathValue[] = [];
    for (let count = yield* input.varUInt(); count > 0; count--) {
      const path = yield* input.text();
      const type = this.typedPaths.find(({ name }) => name === path)?.type ?? this.dynamic;
      values.push([path, yield* type.readValue(input)]);
    }
    return assemble(values);
  }

  override adapt(wire: DataType): DataType | undefined {
    return wire instanceof JsonType ? wire : undefined;
  }
}

interface Layout {
  readonly read: DataReader<unknown>;
  readonly convert: (row: unknown) => Document;
}

function* openText(input: Input): Reading<Layout> {
  return { read: yield* text.open(input), convert: (row) => parseExactly(row as string) };
}

/** JSON.parse, with integers beyond 2^53 as bigints. They are marked with a lone surrogate, which UTF-8 never gives. */
function parseExactly(json: string): Document {
  const mark = (token: string): string =>
    /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token)) ? `"\\ud800${token}"` : token;
  const revive = (_key: string, value: unknown): unknown =>
    typeof value === 'string' && /^\ud800-?\d+$/.test(value) ? BigInt(value.slice(1)) : value;
  try {
    if (!/\d{16}/.test(json)) return JSON.parse(json) as Document;
    return JSON.parse(json.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|[-+.\deE]+/g, mark), revive) as Document;
  } catch (cause) {
    throw new NativeFormatError('A JSON column holds text that is not JSON.', { cause });
  }
}

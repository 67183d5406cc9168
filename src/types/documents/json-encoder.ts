import { arrayEncoder } from '../containers/array';
import { TupleType } from '../containers/tuple';
import type { Dialect } from '../dialect';
import { BytesType } from '../text/bytes';
import { StringType } from '../text/string';
import type { Encoder } from '../wire/encoder';
import { bytesOf } from '../wire/output';
import { DynamicWriter, SharedValues } from './dynamic';
import { PathWalker, repeatedPath, type JsonDefinition, type Path } from './json-paths';
import type { JsonValueTypes } from './json-value-types';
import { inWireOrder } from './variant-column';

/** The first version of the layout, which every server with the JSON type reads. */
const VERSION = 0;
const SHARED_PAIR = new TupleType([new StringType(), new BytesType()]);

/** A path with a column of its own. Its NULLs are written only when its next value comes. */
interface DynamicPath {
  readonly name: string;
  readonly path: Path<DynamicWriter>;
  readonly writer: DynamicWriter;
  readonly firstRow: number;
}

/**
 * Writes documents in the layout in which the server keeps them, so that it has nothing to parse or guess: a column
 * for each typed path, one for each of the first `maxPaths` other paths, and the rest as pairs of a path and a value.
 */
class JsonWriter {
  private rows = 0;
  private readonly walker: PathWalker<DynamicWriter>;
  private readonly typed: { readonly encoder: Encoder; rows: number }[];
  private readonly dynamic: DynamicPath[] = [];
  private readonly shared: ReturnType<typeof arrayEncoder>;
  private readonly sharedParts = SHARED_PAIR.elements.map((type) => type.encoder());
  private readonly sharedValues: SharedValues;
  /** The values of the current row that have no column. */
  private readonly rest: { name: string; path: Path<DynamicWriter>; bytes: Uint8Array }[] = [];

  constructor(
    private readonly definition: JsonDefinition,
    private readonly valueTypes: JsonValueTypes,
    private readonly dialect: Dialect | undefined,
  ) {
    this.walker = new PathWalker(definition, (path, value) => this.addValue(path, value), dialect);
    this.typed = definition.typedPaths.map(({ type }) => ({ encoder: type.encoder(dialect), rows: 0 }));
    this.shared = arrayEncoder(SHARED_PAIR.encoderOver(this.sharedParts));
    this.sharedValues = new SharedValues(dialect);
  }

  add(document: unknown): void {
    this.walker.walk(document);
    for (let index = 0; index < this.typed.length; index++) {
      const column = this.typed[index];
      if (column.rows > this.rows) continue;
      column.encoder.add(this.definition.typedPaths[index].type.defaultValue);
      column.rows++;
    }
    this.shared.addCounted(this.rest.length === 0 ? 0 : this.addRest());
    this.rows++;
  }

  private addValue(path: Path<DynamicWriter>, value: unknown): void {
    if (path.typed >= 0) {
      const column = this.typed[path.typed];
      if (column.rows++ > this.rows) throw repeatedPath(path);
      return column.encoder.add(value);
    }
    const type = this.valueTypes.typeOf(value);
    const writer = path.state ?? this.openColumn(path);
    if (writer === undefined) {
      this.rest.push({ name: path.name, path, bytes: Buffer.from(this.sharedValues.bytesOf(type, value)) });
      return;
    }
    const missing = this.rows - writer.rows;
    if (missing < 0) throw repeatedPath(path);
    if (missing > 0) writer.addNulls(missing);
    writer.add(type, value);
  }

  private openColumn(path: Path<DynamicWriter>): DynamicWriter | undefined {
    if (this.dynamic.length >= this.definition.maxPaths) return undefined;
    const writer = new DynamicWriter(this.definition.maxTypes, this.dialect);
    this.dynamic.push({ name: path.name, path, writer, firstRow: this.rows });
    return (path.state = writer);
  }

  /** The server searches a row's pairs by halves, so they are sorted. */
  private addRest(): number {
    const pairs = inWireOrder(this.rest.splice(0));
    pairs.forEach(({ path, bytes }, index) => {
      if (index > 0 && path === pairs[index - 1].path) throw repeatedPath(path);
      this.sharedParts[0].add(path.name);
      this.sharedParts[1].add(bytes);
    });
    return pairs.length;
  }

  truncate(rows: number): void {
    this.rows = rows;
    this.rest.length = 0;
    for (const column of this.typed) column.encoder.truncate((column.rows = rows));
    while (this.dynamic.length > 0 && this.dynamic.at(-1)!.firstRow >= rows) this.dynamic.pop()!.path.state = undefined;
    for (const { writer } of this.dynamic) writer.truncate(Math.min(rows, writer.rows));
    this.shared.truncate(rows);
  }

  byteLength(): number {
    let size = this.shared.byteLength() + this.dynamic.length * this.rows;
    for (const { encoder } of this.typed) size += encoder.byteLength();
    for (const { writer } of this.dynamic) size += writer.valueBytes();
    return size;
  }

  prefix(): Uint8Array[] {
    const dynamic = inWireOrder(this.dynamic);
    const head = bytesOf((output) => {
      output.int64(VERSION);
      output.varUInt(this.definition.maxPaths);
      output.varUInt(dynamic.length);
      for (const { name } of dynamic) output.text(name);
    });
    return [
      head,
      ...this.typed.flatMap(({ encoder }) => encoder.prefix()),
      ...dynamic.flatMap(({ writer }) => writer.prefix()),
    ];
  }

  data(): Uint8Array[] {
    for (const { writer } of this.dynamic) writer.addNulls(this.rows - writer.rows);
    return [
      ...this.typed.flatMap(({ encoder }) => encoder.data()),
      ...inWireOrder(this.dynamic).flatMap(({ writer }) => writer.data()),
      ...this.shared.data(),
    ];
  }
}

export function jsonEncoder(definition: JsonDefinition, valueTypes: JsonValueTypes, dialect?: Dialect): Encoder {
  const writer = new JsonWriter(definition, valueTypes, dialect);
  return {
    add: (input) => writer.add(input),
    pad: () => writer.add({}),
    truncate: (rows) => writer.truncate(rows),
    byteLength: () => writer.byteLength(),
    prefix: () => writer.prefix(),
    data: () => writer.data(),
  };
}

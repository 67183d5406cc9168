import { refusal } from '../../errors/refusal';
import { binaryLiteral } from '../binary-literal';
import { DataType } from '../data-type';
import { DEFAULT_DIALECT, type Dialect } from '../dialect';
import type { JsonSchema } from '../json-schema';
import { quoteString } from '../names/quoting';
import { StringType } from '../text/string';
import { mapColumn, type DataReader } from '../wire/column';
import type { Encoder } from '../wire/encoder';
import { NativeFormatError, type Input, type Reading } from '../wire/input';
import { Output } from '../wire/output';
import { deeper, writeTyped, type DynamicType } from './dynamic';
import { jsonEncoder } from './json-encoder';
import { PathWalker, repeatedPath, type JsonDefinition, type Path, type TypedPath } from './json-paths';
import { assemble, dynamicJson, openPaths, readingJson, type Document, type PathValue } from './json-reader';
import { parseExactly, stringify, survivesAsText } from './json-text';
import { JsonValueTypes } from './json-value-types';

export { jsonValue } from './json-reader';

const AS_TEXT = 1;
const text = new StringType();

/** A JSON document. It is written and read as columns of paths, so the server guesses no value's type. */
export class JsonType extends DataType<Document> {
  readonly typedPaths: readonly TypedPath[];
  private readonly valueTypes: JsonValueTypes;
  private readonly typedReaders: readonly TypedPath[];
  private readonly dynamicReader: DynamicType;

  constructor(
    readonly name: string,
    private readonly definition: JsonDefinition,
    parse: (name: string) => DataType,
  ) {
    super();
    const { typedPaths, maxTypes, maxPaths } = definition;
    this.typedPaths = typedPaths;
    // The server gives the objects inside arrays these smaller limits.
    this.valueTypes = new JsonValueTypes(
      `JSON(max_dynamic_types=${maxTypes >> 1}, max_dynamic_paths=${maxPaths >> 2})`,
      parse,
    );
    this.typedReaders = typedPaths.map((path) => ({ name: path.name, type: readingJson(path.type, parse) }));
    this.dynamicReader = dynamicJson('Dynamic', parse);
  }

  get defaultValue(): Document {
    return {};
  }

  private typeAt({ typed }: Path<unknown>, value: unknown): DataType {
    return typed < 0 ? this.valueTypes.typeOf(value) : this.typedPaths[typed].type;
  }

  /** The document stays as it is. Its typed paths are converted when it is written. */
  toValue(input: unknown): Document {
    new PathWalker(this.definition, (path, value) => this.typeAt(path, value).toValue(value)).walk(input);
    return input as Document;
  }

  /** JSON text where that is exact, since people read it in logs and in a table's definition. */
  literal(value: Document, dialect?: Dialect): string {
    const stored: PathValue[] = [];
    let isExact = true;
    const walker = new PathWalker(this.definition, ({ name, typed }, item) => {
      stored.push([name, item]);
      isExact &&= survivesAsText(item, typed < 0 ? undefined : this.typedPaths[typed].type.core.name);
    });
    walker.walk(value);
    // A mutation runs without the settings of its statement, so the dots of stored keys cannot be left to the server.
    if (!isExact || (walker.sawDots && (dialect || walker.sawSkipped))) return binaryLiteral(this, value, dialect);
    // What is skipped has not been validated, and may be a secret.
    return this.cast(quoteString(stringify(walker.sawSkipped ? assemble(stored, DEFAULT_DIALECT) : value)));
  }

  override comparable(sql: string): string {
    // `=` also compares the types that values were given, in which documents that the server parsed differ.
    // Some servers print integers in quotes, so the text alone does not tell them from strings.
    const numbers = `mapKeys(mapFilter((path, type) -> match(type, 'Int|Float'), JSONAllPathsWithTypes(${sql})))`;
    return `concat(toString(${sql}), toString(arraySort(${numbers})))`;
  }

  override jsonSchema(): JsonSchema {
    return { type: 'object', additionalProperties: true };
  }

  encoder(dialect?: Dialect): Encoder {
    return jsonEncoder(this.definition, this.valueTypes, dialect);
  }

  *open(input: Input): Reading<DataReader<Document>> {
    const version = yield* input.uint64();
    if (version > 2)
      throw new NativeFormatError(`A JSON column has the unknown version ${version}. Select toString() of it.`);
    if (version === 0) yield* input.varUInt();
    if (version !== AS_TEXT) return yield* deeper(input, openPaths(input, this.typedReaders, this.dynamicReader));
    return function* (rows) {
      return mapColumn(yield* text.read(input, rows), parseExactly);
    };
  }

  override *readValue(input: Input): Reading<Document> {
    const values: PathValue[] = [];
    for (let count = yield* input.varUInt(); count > 0; count--) {
      const path = yield* input.text();
      const typed = this.typedReaders.find(({ name }) => name === path);
      const value = yield* (typed?.type ?? this.dynamicReader).readValue(input);
      if (typed || value !== null) values.push([path, value]);
    }
    return assemble(values, input.dialect);
  }

  override writeValue(output: Output, input: unknown, dialect?: Dialect): void {
    const pairs = new Output();
    const written = new Set<string>();
    const write = (path: Path, value: unknown): void => {
      if (written.has(path.name)) throw repeatedPath(path);
      // In this form the server also drops the paths that merely begin like a skipped one.
      const skipped = this.definition.skippedPaths.find((name) => path.name.startsWith(name));
      if (skipped !== undefined) {
        throw refusal(
          path.name,
          `would be lost to SKIP ${skipped} in this statement. Store the document with insert().`,
        );
      }
      written.add(path.name);
      pairs.text(path.name);
      if (path.typed < 0) writeTyped(pairs, this.typeAt(path, value), value, dialect);
      else this.typeAt(path, value).writeValue(pairs, value, dialect);
    };
    new PathWalker(this.definition, write, dialect).walk(input);
    const omitted = this.typedPaths.filter(({ name }) => !written.has(name));
    output.varUInt(written.size + omitted.length);
    output.raw(pairs.written());
    for (const { name, type } of omitted) {
      output.text(name);
      type.writeValue(output, type.defaultValue, dialect);
    }
  }

  override adapt(wire: DataType): DataType | undefined {
    return wire instanceof JsonType ? wire : undefined;
  }
}

import { DefinitionError, ValidationError } from '../../errors/errors';
import { locate, refusal, show } from '../../errors/refusal';
import { DataType } from '../data-type';
import { isRecord, setOwn } from '../plain-values';
import { quoteNameIfNeeded } from '../names/quoting';
import type { ColumnData, DataReader } from '../wire/column';
import type { Encoder } from '../wire/encoder';
import type { Input, Reading } from '../wire/input';
import { tupleSchema, type JsonDirection, type JsonSchema } from '../json-schema';
import type { Dialect } from '../dialect';
import type { Output } from '../wire/output';

type TupleValue = unknown[] | Record<string, unknown>;

/** A tuple: an array, or an object when its elements have names. */
export class TupleType extends DataType<TupleValue> {
  readonly name: string;
  override readonly opaque: boolean;

  constructor(
    readonly elements: readonly DataType[],
    readonly names?: readonly string[],
  ) {
    super();
    if (names && (names.includes('') || new Set(names).size < names.length)) {
      throw new DefinitionError('The names in a tuple must be unique and not empty.');
    }
    this.name = `Tuple(${this.list((element) => element.name)})`;
    this.opaque = elements.some((element) => element.opaque);
  }

  /** The elements as they stand between the brackets of a type name. */
  list(nameOf: (element: DataType) => string): string {
    const label = (index: number): string => (this.names ? `${quoteNameIfNeeded(this.names[index])} ` : '');
    return this.elements.map((element, index) => label(index) + nameOf(element)).join(', ');
  }

  get defaultValue(): TupleValue {
    return this.assemble(this.elements.map((element) => element.defaultValue));
  }

  override get castName(): string {
    return `Tuple(${this.list((element) => element.castName)})`;
  }

  assemble(parts: unknown[]): TupleValue {
    if (!this.names) return parts;
    const value: Record<string, unknown> = {};
    for (let index = 0; index < parts.length; index++) setOwn(value, this.names[index], parts[index]);
    return value;
  }

  /** The elements of an input, in order and not yet converted. */
  split(input: unknown): readonly unknown[] {
    const { names, elements } = this;
    if (Array.isArray(input) && input.length === elements.length) return input;
    if (!names) throw refusal(input, `is not a tuple of ${elements.length}.`);
    if (!isRecord(input)) throw refusal(input, `is not an object with ${names.join(', ')}.`);
    const unknown = Object.keys(input).find((key) => !names.includes(key));
    if (unknown !== undefined)
      throw new ValidationError(`${show(unknown)} is not in the tuple, which has ${names.join(', ')}.`);
    return names.map((name, index) =>
      Object.hasOwn(input, name) && input[name] !== undefined ? input[name] : elements[index].defaultValue,
    );
  }

  private eachPart<T>(input: unknown, use: (part: unknown, index: number) => T): T[] {
    const parts = this.split(input);
    return this.elements.map((_, index) => {
      try {
        return use(parts[index], index);
      } catch (error) {
        throw locate(error, { path: this.names ? `.${this.names[index]}` : `[${index}]` });
      }
    });
  }

  toValue(input: unknown): TupleValue {
    return this.assemble(this.eachPart(input, (part, index) => this.elements[index].toValue(part)));
  }

  literal(value: TupleValue, dialect?: Dialect): string {
    return this.cast(
      `tuple(${this.eachPart(value, (part, index) => this.elements[index].itemLiteral(part, dialect)).join(', ')})`,
    );
  }

  override comparable(sql: string): string {
    const { elements } = this;
    const parts = elements.map((element, index) => element.comparable(`tupleElement(${sql}, ${index + 1})`));
    const tuple = elements.every((element) => element.comparable('item') === 'item')
      ? sql
      : `tuple(${parts.join(', ')})`;
    // NULL and NaN equal themselves only inside an array.
    return elements.some(({ holdsNull, core }) => holdsNull || /^B?Float/.test(core.name)) ? `[${tuple}]` : tuple;
  }

  override jsonSchema(direction: JsonDirection): JsonSchema {
    const items = this.elements.map((element) => element.jsonSchema(direction));
    if (!this.names) return tupleSchema(items);
    return {
      type: 'object',
      properties: this.assemble(items),
      // An element that an input omits takes its default.
      ...(direction === 'output' && { required: [...this.names] }),
      additionalProperties: false,
    };
  }

  encoder(dialect?: Dialect): Encoder {
    return this.encoderOver(this.elements.map((element) => element.encoder(dialect)));
  }

  encoderOver(parts: readonly Encoder[]): Encoder {
    let rows = 0;
    return {
      add: (input) => {
        this.eachPart(input, (part, index) => parts[index].add(part));
        rows++;
      },
      pad: () => {
        parts.forEach((part) => part.pad());
        rows++;
      },
      truncate: (kept) => {
        parts.forEach((part) => part.truncate(kept));
        rows = kept;
      },
      byteLength: () => parts.reduce((sum, part) => sum + part.byteLength(), 0),
      prefix: () => parts.flatMap((part) => part.prefix()),
      // An empty tuple takes one byte a row.
      data: () => (parts.length === 0 ? [Buffer.alloc(rows, '0')] : parts.flatMap((part) => part.data())),
    };
  }

  /** Joins one column for each element into a column of tuples. */
  zip(columns: readonly ColumnData[]): ColumnData<TupleValue> {
    return {
      values: (from, to) => {
        const runs = columns.map((column) => column.values(from, to));
        const values = new Array<TupleValue>(to - from);
        for (let row = 0; row < values.length; row++) {
          const parts = new Array<unknown>(runs.length);
          for (let index = 0; index < runs.length; index++) parts[index] = runs[index][row];
          values[row] = this.assemble(parts);
        }
        return values;
      },
    };
  }

  *open(input: Input): Reading<DataReader<TupleValue>> {
    const readers: DataReader<unknown>[] = [];
    for (const element of this.elements) readers.push(yield* element.open(input));
    return (rows) => this.read(input, readers, rows);
  }

  private *read(input: Input, readers: DataReader<unknown>[], rows: number): Reading<ColumnData<TupleValue>> {
    const columns: ColumnData[] = [];
    if (readers.length === 0) yield* input.take(rows);
    for (const read of readers) columns.push(yield* read(rows));
    return this.zip(columns);
  }

  override *readValue(input: Input): Reading<TupleValue> {
    const parts: unknown[] = [];
    for (const element of this.elements) parts.push(yield* element.readValue(input));
    return this.assemble(parts);
  }

  override writeValue(output: Output, input: unknown, dialect?: Dialect): void {
    this.eachPart(input, (part, index) => this.elements[index].writeValue(output, part, dialect));
  }

  override adapt(wire: DataType, readAs: (declared: DataType, wire: DataType) => DataType): DataType | undefined {
    if (!(wire instanceof TupleType) || wire.elements.length !== this.elements.length) return undefined;
    if (this.names && wire.names?.some((name, index) => name !== this.names?.[index])) return undefined;
    return new TupleType(
      this.elements.map((element, index) => readAs(element, wire.elements[index])),
      this.names,
    );
  }
}

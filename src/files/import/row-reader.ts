import { ValidationError } from '../../errors/errors';
import { show } from '../../errors/refusal';
import type { ColumnMetadata, EntityMetadata } from '../../metadata/entity-metadata';
import { valueIn } from '../../metadata/instances/create-entity';
import type { Instance } from '../../metadata/instances/entity-shape';
import { currentScope, isInsideScope } from '../../metadata/scopes';
import { plainRowBuilder, type RowBuilder } from '../../native/generated-code';
import { ColumnReader } from './cells/column';
import type { Headers } from './headers';
import type { OpenFile } from './open-file';
import type { ReadOptions } from './options';
import { FileError, type FileRecord } from './records';

/** The records of a JSON file may each have other keys. */
const MOST_LAYOUTS = 256;

/** How the cells under one list of headers become a row. */
interface Layout {
  readonly names: readonly string[];
  /** By position. A column that is left out has none. */
  readonly readers: readonly (ColumnReader | undefined)[];
  /** One list of one value for each reader, which `build` makes a row of. Adding keys one by one is slower. */
  readonly slots: unknown[][];
  readonly build: RowBuilder;
}

/** Turns a file's records into rows for an insert. */
export class RowReader {
  /** The property that was read last, and so the one that an error of `read` is about. */
  #property?: string;
  readonly #readers = new Map<ColumnMetadata, ColumnReader>();
  readonly #layouts = new Map<string, Layout>();
  #layout?: Layout;
  /** The first record that was read, whose keys the others have to match. */
  #first?: { readonly line?: number; readonly readers: Layout['readers'] };

  constructor(
    private readonly metadata: EntityMetadata,
    private readonly headers: Headers,
    private readonly file: OpenFile,
    private readonly options: ReadOptions,
  ) {}

  read(record: FileRecord): Instance {
    this.#property = undefined;
    if (record.problem !== undefined) throw new ValidationError(record.problem);
    const { readers, slots, build } = this.#layoutOf(record);
    if (this.#first && this.#first.readers !== readers) this.#compareKeys(this.#first, readers);
    const { cells } = record;
    let index = 0;
    try {
      for (let slot = 0; index < readers.length; index++) {
        const reader = readers[index];
        if (reader !== undefined) slots[slot++][0] = reader.read(cells[index]);
      }
    } catch (error) {
      this.#property = readers[index]!.property;
      throw error;
    }
    this.#first ??= { line: record.line, readers };
    return build(slots, 1)[0];
  }

  /** Takes note of how a record writes its dates and numbers. */
  observe(record: FileRecord): void {
    if (record.problem !== undefined) return;
    this.#layoutOf(record).readers.forEach((reader, index) => reader?.observe(record.cells[index]));
  }

  /** An error about a record, with its line and its column. `row` counts the records before it. */
  locate(error: ValidationError, record: FileRecord, row: number): ValidationError {
    const property = error.property ?? this.#property;
    const position =
      record.names.length > 0 && this.#layout?.names === record.names
        ? this.#layout.readers.findIndex((reader) => reader?.property === property)
        : -1;
    const header = property === undefined ? undefined : record.names[position];
    const reason =
      header === undefined || header === property ? error.reason : `in the column ${show(header)}, ${error.reason}`;
    const { path, cause } = error;
    const place = { entity: this.metadata.name, property, path, row, line: error.line ?? record.line, cause };
    return new (error instanceof FileError ? FileError : ValidationError)(reason, place);
  }

  /** A key that only some records have is an empty cell in the others. */
  #compareKeys(first: { line?: number; readers: Layout['readers'] }, readers: Layout['readers']): void {
    const lackedBy = (some: typeof readers, others: typeof readers) =>
      others.find((reader) => reader?.needsValue && !some.includes(reader))?.property;
    const reason =
      'other rows have this key, and this one lacks it. Fill it in, or declare a default or t.Nullable(…).';
    const [here, before] = [lackedBy(readers, first.readers), lackedBy(first.readers, readers)];
    if (here !== undefined) throw new ValidationError(reason, { property: here });
    // The earlier rows have been taken already.
    if (before !== undefined) throw new FileError(reason, { property: before, line: first.line });
  }

  #layoutOf({ names, line }: FileRecord): Layout {
    if (this.#layout?.names === names) return this.#layout;
    const key = JSON.stringify(names);
    let layout = this.#layouts.get(key);
    if (layout === undefined) {
      const readers = this.headers.match(names, line).map((column) => (column ? this.#readerOf(column) : undefined));
      const properties = readers.flatMap((reader) => reader?.property ?? []);
      const slots = properties.map((): unknown[] => [null]);
      if (this.#layouts.size >= MOST_LAYOUTS) this.#layouts.clear();
      this.#layouts.set(key, (layout = { names, readers, slots, build: plainRowBuilder(properties) }));
    }
    return (this.#layout = { ...layout, names });
  }

  #readerOf(column: ColumnMetadata): ColumnReader {
    let reader = this.#readers.get(column);
    if (reader === undefined) {
      const { shape } = this.metadata;
      const isInitialized = shape.hasInitializers && valueIn(shape.instantiate(), column.property) !== undefined;
      reader = new ColumnReader(column, {
        file: this.file,
        options: this.options,
        hasDefault:
          column.default !== undefined ||
          isInitialized ||
          (column.scope !== undefined && isInsideScope(currentScope())),
        shownMarks: () => Array.from(this.#readers.values(), ({ mark }) => mark.shown),
      });
      this.#readers.set(column, reader);
    }
    return reader;
  }
}

import type { ColumnMetadata } from '../../../index';
import { SyncError } from '../../errors';
import { quoteName } from '../../postgres/quoting';
import type { CatalogueColumn, CatalogueTable } from './catalogue';
import { conversionOf } from './conversions';
import type { Texts } from './pool';
import { asText, readingOf, type Decoder, type Reading } from './values';

interface Wanted {
  readonly column: string;
  /** The ClickHouse column that it is copied to. */
  readonly target?: ColumnMetadata;
  /** Replaces the usual decoder. */
  readonly decode?: Decoder;
}

/** The values that are read from one table. A row is an array of them, in the order in which they were first wanted. */
export class Selection {
  private readonly wanted: Wanted[] = [];

  /** @param found The table as it was at start-up. */
  constructor(
    readonly name: string,
    readonly found: CatalogueTable,
  ) {}

  get size(): number {
    return this.wanted.length;
  }

  /** The place of a value in each row, or `undefined` when there is no such column. */
  want(wanted: Wanted): number | undefined {
    if (!this.found.columns.some(({ name }) => name === wanted.column)) return undefined;
    this.reading(this.found, wanted);
    const { column, target, decode } = wanted;
    const at = this.wanted.findIndex(
      (each) => each.column === column && each.target?.type === target?.type && each.decode === decode,
    );
    return at >= 0 ? at : this.wanted.push(wanted) - 1;
  }

  columnIn(table: CatalogueTable, name: string): CatalogueColumn {
    const column = table.columns.find((each) => each.name === name);
    if (column) return column;
    throw new SyncError(
      `${this.name} has lost its column ${name}, which the sync reads. Deploy entities that do without it.`,
    );
  }

  /**
   * The select list, and what decodes a row of it in place.
   * @param table The table as it is now: a migration may have changed a type.
   */
  compile(
    table: CatalogueTable,
    alias: string,
    count = this.size,
  ): { list: string[]; columns: CatalogueColumn[]; decoders: Decoder[]; decode: (row: Texts) => unknown[] } {
    const wanted = this.wanted.slice(0, count);
    const readings = wanted.map((each) => this.reading(table, each));
    const decoded = readings.flatMap(({ decode }, at) => (decode === asText ? [] : [{ decode, at }]));
    return {
      list: readings.map((reading, at) => reading.select(`${alias}.${quoteName(wanted[at].column)}`)),
      columns: wanted.map(({ column }) => this.columnIn(table, column)),
      decoders: readings.map(({ decode }) => decode),
      decode(row) {
        const values: unknown[] = row;
        for (const { decode, at } of decoded) {
          const text = row[at];
          if (text !== null) values[at] = decode(text);
        }
        return values;
      },
    };
  }

  private reading(table: CatalogueTable, { column: name, target, decode }: Wanted): Reading {
    const column = this.columnIn(table, name);
    return target ? conversionOf(this.name, column, target, false) : readingOf(column, decode);
  }
}

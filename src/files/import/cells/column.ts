import { ValidationError } from '../../../errors/errors';
import { show } from '../../../errors/refusal';
import type { ColumnMetadata } from '../../../metadata/entity-metadata';
import { EnumType } from '../../../types/text/enum';
import { NULL_TEXT, SHORTENED_ID } from '../../spreadsheet';
import { familyOf, jsonKindOf, type Family } from '../../type-families';
import type { OpenFile } from '../open-file';
import type { ReadOptions } from '../options';
import { JsonText, Quoted } from '../records';
import { Convention } from './convention';
import { DateSpelling } from './dates';
import { damagedId, NumberSpelling, type DecimalMark } from './numbers';
import { jsonOrText, parseJson, readerFor } from './readers';
import type { Read } from './scalars';

const NULL_WORD = /^(?:|null|\\N|nil|none|n\/?a|#n\/a|<na>|nan|nat|\(null\)|-)$/i;

/** What a column needs to know of its file. */
export interface ColumnContext {
  readonly file: Pick<OpenFile, 'kind' | 'separator'>;
  readonly options: ReadOptions;
  /** Whether a row may leave the property to a default that was declared for it. */
  readonly hasDefault: boolean;
  /** The decimal marks that the file's columns have shown. */
  shownMarks(): readonly (DecimalMark | undefined)[];
}

/** The decimal mark of `1.234` or `1,234` when their column has nothing else, where the file leaves little doubt. */
function usualMark(has: DecimalMark, isInteger: boolean, context: ColumnContext): DecimalMark | undefined {
  const { separator } = context.file;
  const shown = context.shownMarks();
  const other = has === '.' ? ',' : '.';
  // A fraction would not fit an integer, and the other columns have this mark for thousands.
  if (isInteger && shown.includes(other) && !shown.includes(has)) return other;
  if (shown.includes(',') || (separator === ';' && !shown.includes('.'))) return undefined;
  return has === '.' || (isInteger && separator === ',') ? '.' : undefined;
}

/** Reads the cells of one property. */
export class ColumnReader {
  readonly property: string;
  readonly mark: Convention<DecimalMark>;
  /** Whether a row without it would get a made-up value, such as 0 or 1970. */
  readonly needsValue: boolean;
  readonly #column: ColumnMetadata;
  readonly #family: Family;
  readonly #kind: OpenFile['kind'];
  readonly #hasDefault: boolean;
  readonly #isText: boolean;
  readonly #read: Read;
  readonly #spelling?: NumberSpelling | DateSpelling;
  /** An enum's labels, which come before the spellings of NULL. */
  readonly #labels: ReadonlySet<string>;

  constructor(column: ColumnMetadata, context: ColumnContext) {
    const { options, file } = context;
    const { core } = column.dataType;
    const family = familyOf(core);
    const form = family === 'custom' ? jsonKindOf(core) : undefined;
    this.property = column.property;
    this.mark = new Convention('decimal', options.decimal);
    const numbers = new NumberSpelling(this.mark, (has) => usualMark(has, family === 'integer', context));
    const dates = new DateSpelling(new Convention('dateOrder', options.dateOrder), core.name !== 'Date32');
    this.#column = column;
    this.#family = family;
    this.#kind = file.kind;
    this.#hasDefault = context.hasDefault;
    this.#isText =
      family === 'text' ||
      family === 'bytes' ||
      family === 'mixed' ||
      (form === 'string' && core.castName === 'String');
    this.needsValue =
      !this.#isText && !context.hasDefault && !column.dataType.holdsNull && family !== 'other' && family !== 'document';
    this.#read = readerFor(core, { numbers, dates, isBinary: file.kind === 'binary', rounds: options.round ?? false });
    if (family === 'day' || family === 'timestamp') this.#spelling = dates;
    else if (['integer', 'decimal', 'float'].includes(family) || form === 'number') this.#spelling = numbers;
    this.#labels = new Set(core instanceof EnumType ? core.members.map(({ label }) => label) : []);
  }

  /** Takes note of what a cell shows about how its column is written. */
  observe(cell: unknown): void {
    const text = cell instanceof Quoted ? cell.text : cell;
    if (typeof text === 'string') this.#spelling?.observe(text.trim());
  }

  /** The input for the property, or undefined for its default. */
  read(cell: unknown): unknown {
    if (typeof cell === 'string') return this.#isText ? this.#readText(cell, false) : this.#readOther(cell, false);
    if (cell instanceof Quoted)
      return this.#isText ? this.#readText(cell.text, true) : this.#readOther(cell.text, true);
    if (cell instanceof JsonText) return this.#family === 'text' ? cell.text : this.read(parseJson(cell.text));
    return cell === null || cell === undefined ? this.#absent(null) : this.#read(cell);
  }

  #readText(text: string, isQuoted: boolean): unknown {
    if (this.#kind !== 'table') return this.#read(text);
    if (!isQuoted) {
      const { holdsNull } = this.#column.dataType;
      if (text.length <= 4 && (holdsNull ? text === '' || NULL_TEXT.test(text) : text === '\\N'))
        return this.#absent(text);
      if (text.charCodeAt(text.length - 3) === 43 && this.#family === 'text' && SHORTENED_ID.test(text)) {
        throw damagedId(text, ' If it is meant as it stands, put it in quotes.');
      }
    }
    return this.#family === 'mixed' ? jsonOrText(text) : this.#read(text);
  }

  #readOther(text: string, isQuoted: boolean): unknown {
    if (text === '' && this.#labels.size === 0) return this.#absent(text);
    const first = text.charCodeAt(0);
    if ((first >= 48 && first <= 57) || text.length > 16 || !NULL_WORD.test(text.trim())) return this.#read(text);
    const isBareNull =
      this.#kind === 'table' && !isQuoted && this.#column.dataType.holdsNull && (text === '' || NULL_TEXT.test(text));
    const isValue = this.#labels.has(text) ? !isBareNull : this.#family === 'float' && /nan/i.test(text);
    return isValue ? this.#read(text) : this.#absent(text);
  }

  #absent(text: string | null): null | undefined {
    const { dataType } = this.#column;
    if (dataType.holdsNull) return null;
    if (this.#hasDefault) return undefined;
    const what =
      text === null ? 'the value is null' : text.trim() === '' ? 'the cell is empty' : `${show(text)} stands for NULL`;
    throw new ValidationError(
      `${what}, which ${dataType.name} cannot hold. Fill it in, or declare a default or t.Nullable(…).`,
    );
  }
}

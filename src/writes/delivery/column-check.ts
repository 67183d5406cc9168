import { QueryError } from '../../errors/errors';
import { isLosslessChange } from '../../types/widening';

export const TYPE_MISMATCH = 53;

/** Type names by column name. */
export type ColumnTypes = ReadonlyMap<string, string>;

interface Difference {
  readonly column: string;
  readonly sent: string;
  readonly stored: string;
}

/** The arguments that do not change a type's bytes: an Enum's labels, and a time zone. */
const DECORATION = /(?<=Enum8|Enum16|DateTime)\((?:'(?:[^'\\]|\\.)*'|[^')])*\)|(?<=DateTime64\(\d), '[^']*'/g;

const hasSameBytes = ({ sent, stored }: Difference): boolean =>
  sent.replace(DECORATION, '') === stored.replace(DECORATION, '');

/**
 * Compares the columns of an insert with the table's. A server does not: it converts without a word, matches Enums by
 * number whatever their labels, and in old versions reads the bytes as the table's type.
 */
export class ColumnCheck {
  readonly #lossy: Difference[] = [];
  readonly #widened: Difference[] = [];

  /** A column that the table lacks is left for the server to refuse. */
  constructor(sentTypes: ColumnTypes, storedTypes: ColumnTypes) {
    for (const [column, sent] of sentTypes) {
      const difference = { column, sent, stored: storedTypes.get(column) ?? sent };
      if (difference.stored === sent) continue;
      if (!isLosslessChange(sent, difference.stored)) this.#lossy.push(difference);
      else if (!hasSameBytes(difference)) this.#widened.push(difference);
    }
  }

  /** Whether the bytes can be stored as they are. */
  get fits(): boolean {
    return this.#lossy.length === 0 && this.#widened.length === 0;
  }

  /** Throws unless the columns fit, or the server can widen them. */
  assertSafe(entity: string, canConvert: boolean): void {
    const isLossy = this.#lossy.length > 0;
    if (this.fits || (canConvert && !isLossy)) return;
    const facts = (isLossy ? this.#lossy : this.#widened).map(
      ({ column, sent, stored }) => `Column ${column} is ${stored} in the table, but ${sent} in ${entity}.`,
    );
    const risk = isLossy ? 'Converting could change values' : 'This server cannot convert';
    throw new QueryError(`${facts.join(' ')} ${risk}: change the entity's type, or migrate the table.`, {
      code: TYPE_MISMATCH,
      codeName: 'TYPE_MISMATCH',
    });
  }
}

import { QueryError } from '../../errors/errors';
import { isLosslessChange } from '../../types/widening';

export const TYPE_MISMATCH = 53;

/** Type names by column name. */
export type ColumnTypes = ReadonlyMap<string, string>;

/** A table to which a Distributed or Buffer table passes its rows on. */
export interface TableBehind {
  readonly label: string;
  readonly columns: ColumnTypes;
  /** Columns that have served their purpose on the way, as a sharding key has. */
  readonly mayLack: ReadonlySet<string>;
}

/** What an insert has to know of its table. */
export interface TableLayout {
  readonly columns: ColumnTypes;
  readonly behind: readonly TableBehind[];
  readonly mayBeDistributed: boolean;
}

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
  readonly #lostBehind: string[];

  /** A column that the table lacks is left for the server to refuse. */
  constructor(sentTypes: ColumnTypes, layout: TableLayout | undefined) {
    this.#lostBehind = lostBehind(sentTypes, layout);
    for (const [column, sent] of sentTypes) {
      const difference = { column, sent, stored: layout?.columns.get(column) ?? sent };
      if (difference.stored === sent) continue;
      if (!isLosslessChange(sent, difference.stored)) this.#lossy.push(difference);
      else if (!hasSameBytes(difference)) this.#widened.push(difference);
    }
  }

  /** Whether the bytes can be stored as they are. */
  get fits(): boolean {
    return this.#lossy.length === 0 && this.#widened.length === 0 && this.#lostBehind.length === 0;
  }

  /** Throws unless the columns fit, or the server can widen them. */
  assertSafe(entity: string, canConvert: boolean): void {
    const isLossy = this.#lossy.length > 0;
    if (!isLossy) assertNothingLost(this.#lostBehind);
    if (this.fits || (canConvert && !isLossy)) return;
    const facts = (isLossy ? this.#lossy : this.#widened).map(
      ({ column, sent, stored }) => `Column ${column} is ${stored} in the table, but ${sent} in ${entity}.`,
    );
    const risk = isLossy ? 'Converting could change values' : 'This server cannot convert';
    throw mismatch(`${facts.join(' ')} ${risk}: change the entity's type, or migrate the table.`);
  }
}

const mismatch = (message: string): QueryError =>
  new QueryError(message, { code: TYPE_MISMATCH, codeName: 'TYPE_MISMATCH' });

/** What the tables behind would drop or change. They are given the rows without any check, and often much later. */
export function lostBehind(sentTypes: ColumnTypes, layout: TableLayout | undefined): string[] {
  return (layout?.behind ?? []).flatMap(({ label, columns, mayLack }) =>
    [...sentTypes].flatMap(([column, sent]) => {
      const stored = columns.get(column);
      if (!layout!.columns.has(column)) return [];
      if (stored === undefined) return mayLack.has(column) ? [] : `${label} has no column ${column}.`;
      return isLosslessChange(sent, stored) ? [] : `Column ${column} is ${stored} in ${label}, but is sent as ${sent}.`;
    }),
  );
}

export function assertNothingLost(facts: readonly string[]): void {
  if (facts.length === 0) return;
  throw mismatch(
    `${facts.join(' ')} The rows end up in that table, which would lose or change values: migrate it too.`,
  );
}

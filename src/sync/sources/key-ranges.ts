import { types } from 'node:util';
import { ValidationError } from '../../index';
import { reasonOf } from '../errors';
import type { SourceKey, SourceReadOptions, SourceRelation, SourceTable } from './source';

/** Few enough for every database's limit on parameters, and on the depth of a condition. */
const VALUES_PER_LIST = 2000;
const KEYS_PER_DISJUNCTION = 200;

/** A comparison of the key part at an index. For `in`, the value is an array. */
export type KeyTest = readonly [part: number, operator: '=' | '>' | '>=' | '<' | 'in', value: unknown];

/** Finds, in key order, the rows that pass all the tests of any one list. */
export type KeyFinder = (
  anyOf: readonly (readonly KeyTest[])[],
  options: SourceReadOptions & { limit?: number },
) => Promise<object[]>;

/**
 * The error for a finder to throw. The database's own failures pass, but for SQLSTATE class 22, with which it refuses a
 * value. Any other comes from the application's transformers and hooks, and so from a row.
 */
export function readFailure(error: unknown, isFromDatabase: boolean): unknown {
  const { code } = Object(error) as { code?: unknown };
  if (isFromDatabase && !(typeof code === 'string' && /^22\w{3}$/.test(code))) return error;
  return new ValidationError(`The source's ORM cannot read the row: ${reasonOf(error)}`, { cause: error });
}

const nextMillisecond = (time: Date): Date => new Date(time.getTime() + 1);

/** A Date has lost the microseconds that the database may hold, so it stands for its whole millisecond. */
function equalTo(key: SourceKey): KeyTest[] {
  return key.flatMap((value, part): KeyTest[] =>
    types.isDate(value)
      ? [
          [part, '>=', value],
          [part, '<', nextMillisecond(value)],
        ]
      : [[part, '=', value]],
  );
}

/** The ranges that follow a key, in order. Each is one run of the index, which their disjunction would not be. */
function rangesAfter(key: SourceKey): KeyTest[][] {
  return key
    .map((value, part): KeyTest[] => [
      ...equalTo(key.slice(0, part)),
      types.isDate(value) ? [part, '>=', nextMillisecond(value)] : [part, '>', value],
    ])
    .reverse();
}

/** `read` and `scan` for an ORM that can run simple comparisons. */
export function readByKeyRanges(
  find: KeyFinder,
  keyOf: (row: object) => SourceKey,
): Pick<SourceTable, 'read' | 'scan'> {
  /** The key up to its first Date. The order of rows within that millisecond cannot be resumed. */
  const resumable = (key: SourceKey): SourceKey => key.slice(0, key.findIndex(types.isDate) + 1 || key.length);

  return {
    async read(keys, options = {}) {
      const simple = keys.every((key) => key.length === 1 && !types.isDate(key[0]));
      const size = simple ? VALUES_PER_LIST : KEYS_PER_DISJUNCTION;
      const found: object[][] = [];
      for (let first = 0; first < keys.length; first += size) {
        const some = keys.slice(first, first + size);
        found.push(await find(simple ? [[[0, 'in', some.map(([value]) => value)]]] : some.map(equalTo), options));
      }
      return found.flat();
    },

    async scan(after, limit, options = {}) {
      let rows: object[] = [];
      for (const range of after ? rangesAfter(resumable(after)) : [[]]) {
        if (rows.length < limit) rows = rows.concat(await find([range], { ...options, limit: limit - rows.length }));
      }
      if (rows.length < limit) return rows;

      const last = keyOf(rows[rows.length - 1]);
      const prefix = resumable(last);
      if (prefix.length === last.length) return rows;
      const textOf = (key: SourceKey): string =>
        key.map((part) => String(types.isDate(part) ? +part : part)).join('\0');
      const before = rows.filter((row) => textOf(resumable(keyOf(row))) !== textOf(prefix));
      return before.length > 0 ? before : find([equalTo(prefix)], options);
    },
  };
}

/** `findKeys` for such an ORM. `filtered` gives a finder of the rows that match some related values. */
export function findKeysByRanges(
  filtered: (values: readonly (readonly string[])[]) => KeyFinder,
  keyOf: (row: object) => SourceKey,
): SourceRelation['findKeys'] {
  return async (values, after, limit, options) =>
    (await readByKeyRanges(filtered(values), keyOf).scan(after, limit, { ...options, keysOnly: true })).map(keyOf);
}

import { plainRowBuilder, type RowBuilder } from '../../native/generated-code';
import { isPlainObject, jsonForm } from '../../types/plain-values';

/** A hidden property takes longer to add than a row does to read, so a bulk read stops at this many. */
const MARKED_ROWS = 10_000;

function hidden(toJSON: (this: never) => unknown): PropertyDescriptor {
  return { value: toJSON, writable: true, configurable: true };
}

const FOR_ROW = hidden(function (this: object) {
  return jsonForm({ ...this });
});
const FOR_LIST = hidden(function (this: unknown[]) {
  return this.map(jsonForm);
});

/** Whether `JSON.stringify` would throw on a value, or lose some of it. */
function needsJsonForm(value: unknown): boolean {
  if (typeof value === 'number') return !Number.isFinite(value);
  if (typeof value !== 'object') return typeof value === 'bigint';
  if (value === null) return false;
  if (Array.isArray(value)) return someNeedJsonForm(value);
  if (typeof (value as { toJSON?: unknown }).toJSON === 'function') return ArrayBuffer.isView(value);
  // What a custom type makes may be large or circular, so it is not looked into.
  return !isPlainObject(value) || someNeedJsonForm(Object.values(value));
}

function someNeedJsonForm(values: ArrayLike<unknown>): boolean {
  for (let index = 0; index < values.length; index++) if (needsJsonForm(values[index])) return true;
  return false;
}

/** Gives a list of plain rows the JSON form that entities have, without a change to what else sees of it. */
export function markList<Row>(rows: Row[]): Row[] {
  return Object.defineProperty(rows, 'toJSON', FOR_LIST);
}

export function isMarked(rows: readonly unknown[]): boolean {
  return Object.hasOwn(rows, 'toJSON');
}

/** Does the same for each row of a marked list, unless `before` rows of its result were enough. */
export function markRows(rows: readonly unknown[], before = 0): void {
  if (before >= MARKED_ROWS || !isMarked(rows) || Object.hasOwn(rows[0] as object, 'toJSON')) return;
  for (const row of rows) Object.defineProperty(row, 'toJSON', FOR_ROW);
}

/** Builds plain rows, in a list that is marked if they need it. Most results do not, and pay only for the look. */
export function jsonRowBuilder(names: readonly string[]): RowBuilder {
  const build = plainRowBuilder(names);
  return (runs, count) => (runs.some(someNeedJsonForm) ? markList(build(runs, count)) : build(runs, count));
}

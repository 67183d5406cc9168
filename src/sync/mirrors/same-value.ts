import { types } from 'node:util';

/** A ClickHouse row, by property. */
export type Values = Record<string, unknown>;

const isObject = (value: unknown): value is Values => typeof value === 'object' && value !== null;

/** A text that only equal values of one column share. The order of a Map's keys does not count. */
export function fingerprint(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (!isObject(value)) return String(value);
  if (types.isDate(value)) return `@${value.getTime()}`;
  if (types.isUint8Array(value)) return `x${Buffer.from(value).toString('hex')}`;
  if (Array.isArray(value)) return `[${value.map(fingerprint).join()}]`;
  const entries: [unknown, unknown][] = types.isMap(value) ? [...value] : Object.entries(value);
  return `{${entries.map(fingerprint).sort().join()}}`;
}

export function sameValue(left: unknown, right: unknown): boolean {
  return left === right || fingerprint(left) === fingerprint(right);
}

/** The server keeps a document as its paths, so it has no null, no empty object and no dot in a key. */
function documentText(document: unknown): string {
  const paths = (value: unknown, path: string): string[] => {
    if (value == null) return [];
    if (!isObject(value) || Array.isArray(value) || types.isDate(value))
      return [`${JSON.stringify(path)}:${fingerprint(value)}`];
    const entries: [unknown, unknown][] = types.isMap(value) ? [...value] : Object.entries(value);
    return entries.flatMap(([key, item]) => paths(item, `${path}.${String(key)}`));
  };
  return `{${paths(document, '').sort().join()}}`;
}

/** Whether two values of a JSON column are surely stored alike. Typed and skipped paths can make others alike too. */
export function sameDocument(left: unknown, right: unknown): boolean {
  return documentText(left) === documentText(right);
}

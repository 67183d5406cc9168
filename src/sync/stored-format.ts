import { SyncError } from './errors';
import type { SyncStorage } from './storages/storage';

/** The version of everything that the sync keeps in a storage. */
export const FORMAT = 1;

export function checkFormat(format: unknown, what: string): void {
  if (Number(format) === FORMAT) return;
  throw new SyncError(
    `${what} has format ${String(format)}, and this version of colonnade-orm reads format ${FORMAT}. Upgrade it.`,
  );
}

export function toStored(value: object): string {
  return JSON.stringify({ format: FORMAT, ...value });
}

export function fromStored<Value>(text: string, what: string): Value {
  const { format, ...value } = JSON.parse(text) as { format?: unknown };
  checkFormat(format, what);
  return value as Value;
}

/** A note that a checkpoint saved for a queue. */
export async function loadNote<Value>(
  { storage, key }: { readonly storage: SyncStorage; readonly key: string },
  name: string,
): Promise<Value | undefined> {
  const text = await storage.getState(key, name);
  return text === undefined ? undefined : fromStored<Value>(text, `The note ${name} of ${key}`);
}

import { rm } from 'node:fs/promises';
import { runFolder } from './folders';

export default async function globalTeardown(): Promise<void> {
  await globalThis.colonnadeTestServer?.stop();
  await rm(runFolder(), { recursive: true, force: true });
}

import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';

/** The root of the checkout. */
export const projectRoot = resolve(__dirname, '../..');

/** The folder that all test files of a run share. It is outside the checkout, and is removed after the run. */
export function runFolder(): string {
  const folder = process.env.COLONNADE_TEST_FOLDER;
  if (!folder) throw new Error('The global set-up of the tests has not run.');
  return folder;
}

/** A new folder that holds the given files and is removed after the run. */
export function temporaryFolder(files: Record<string, string> = {}): string {
  const folder = mkdtempSync(join(runFolder(), 'folder-'));
  writeFiles(folder, files);
  return folder;
}

export function writeFiles(folder: string, files: Record<string, string>): void {
  for (const [name, content] of Object.entries(files)) {
    const path = join(folder, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content);
  }
}

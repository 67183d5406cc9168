import { existsSync, readFileSync } from 'node:fs';
import { dirname, extname, join } from 'node:path';

/** Marks the handler in `require.extensions` as ours, for every copy of this package. */
export const OWN_HOOK = Symbol.for('colonnade.typescriptHook');

export function isTypeScript(path: string): boolean {
  return /\.([cm]?ts|tsx)$/.test(path);
}

/** Whether Node takes a file for an ES module. */
export function isEsModule(path: string): boolean {
  if (/\.[cm][jt]s$/.test(path)) return extname(path)[1] === 'm';
  for (let folder = dirname(path); ; folder = dirname(folder)) {
    const manifest = join(folder, 'package.json');
    if (existsSync(manifest)) {
      return (JSON.parse(readFileSync(manifest, 'utf8').trim()) as { type?: string }).type === 'module';
    }
    if (folder === dirname(folder)) return false;
  }
}

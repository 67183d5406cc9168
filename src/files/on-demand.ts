/* eslint-disable @typescript-eslint/no-require-imports -- `import()` would make `export` asynchronous */
import type { importFile as Import } from './import/import-file';

// Most processes never touch a file, so none of this folder is loaded before it is used.

export const importFile: typeof Import = (...args) =>
  (require('./import/import-file') as typeof import('./import/import-file')).importFile(...args);

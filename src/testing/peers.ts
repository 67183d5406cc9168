import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { ConnectionError } from '..';

/** The files that the server's process loads. */
export interface EngineFiles {
  readonly ffi: string;
  readonly library: string;
}

function resolve(name: string, from: string): string | undefined {
  try {
    return createRequire(from).resolve(name);
  } catch {
    return undefined;
  }
}

/** Finds the two optional peers without loading them, since only the server's own process needs them. */
export function findEngine(): EngineFiles {
  const places = [join(process.cwd(), 'package.json')];
  if (typeof __filename === 'string') places.unshift(__filename);
  const find = (name: string): string | undefined => places.map((from) => resolve(name, from)).find(Boolean);
  const [chdb, ffi] = [find('chdb'), find('ffi-rs')];
  if (chdb === undefined || ffi === undefined) {
    const missing = [chdb ? [] : 'chdb', ffi ? [] : 'ffi-rs'].flat();
    throw new ConnectionError(
      `The local server needs ${missing.join(' and ')}. Run: npm install --save-dev ${missing.join(' ')}`,
    );
  }
  const platform = `${process.platform}-${process.arch}`;
  const binaries = resolve(`@chdb/lib-${platform}${process.platform === 'linux' ? '-gnu' : ''}`, chdb);
  const library = binaries && join(dirname(binaries), 'libchdb.so');
  if (library !== undefined && existsSync(library)) return { ffi, library };
  throw new ConnectionError(
    `chdb is installed without an engine for ${platform}. It has one for macOS and for Linux with glibc, as an ` +
      'optional dependency. On Windows, use WSL.',
  );
}

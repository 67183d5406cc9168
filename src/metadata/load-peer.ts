import { createRequire } from 'node:module';

/** Loads an optional peer dependency, or gives undefined when it is not installed. A broken one throws. */
export function loadPeer<Module>(name: string): Module | undefined {
  const load = createRequire(__filename);
  try {
    load.resolve(name);
  } catch {
    return undefined;
  }
  return load(name) as Module;
}

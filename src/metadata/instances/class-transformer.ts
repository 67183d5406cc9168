/* eslint-disable @typescript-eslint/no-require-imports -- decorators cannot wait for `import()` */
import { DefinitionError } from '../../errors/errors';
import type { EntityClass } from '../../sql/expressions/nodes';
import { isAbsent } from '../load-peer';

/** class-transformer's numbers for its directions. */
export const PLAIN_TO_CLASS = 0;
export const CLASS_TO_PLAIN = 1;

export interface Transform {
  readonly target: EntityClass;
  readonly propertyName: string;
  readonly transformFn: (parameters: { value: unknown; type: number }) => unknown;
  readonly options: { readonly toPlainOnly?: boolean };
}

export interface Exposure {
  readonly propertyName?: string;
  readonly options?: { name?: string; groups?: string[]; since?: number; until?: number };
}

/** The part of class-transformer's metadata storage that is used here. */
export interface TransformerStorage {
  addTransformMetadata(transform: Transform): void;
  findTransformMetadatas(target: EntityClass, property: string, direction: number): Transform[];
  findExposeMetadata(target: EntityClass, property: string): Exposure | undefined;
  getExposedMetadatas(target: EntityClass): Exposure[];
  getExcludedMetadatas(target: EntityClass): unknown[];
  getExposedProperties(target: EntityClass, direction: number): string[];
  getExcludedProperties(target: EntityClass, direction: number): string[];
  getStrategy(target: EntityClass): string;
  readonly _transformMetadatas?: Map<EntityClass, Map<string, Transform[]>>;
}

interface Exports {
  Exclude(): (target: object) => void;
  instanceToPlain(value: object): unknown;
}

export interface Transformer {
  readonly storage: TransformerStorage;
  toPlain(value: object): unknown;
}

let loaded: { readonly transformer?: Transformer } | undefined;

/** The application's class-transformer, if it has one. */
export function classTransformer(): Transformer | undefined {
  return (loaded ??= { transformer: load() }).transformer;
}

function load(): Transformer | undefined {
  let exports: Exports;
  try {
    exports = require('class-transformer') as Exports;
  } catch (error) {
    if (isAbsent(error, 'class-transformer')) return undefined;
    throw error;
  }
  // The package does not export its storage, and has one in each of three builds, of which a bundler picks any.
  class Probe {}
  exports.Exclude()(Probe);
  for (const { defaultMetadataStorage: storage } of storageModules()) {
    if (storage.getStrategy(Probe) === 'excludeAll') {
      return { storage, toPlain: (value) => exports.instanceToPlain(value) };
    }
  }
  throw new DefinitionError('This class-transformer is not supported, so @Exclude would be ignored. Use version 0.5.');
}

function* storageModules(): Generator<{ defaultMetadataStorage: TransformerStorage }> {
  try {
    yield require('class-transformer/cjs/storage.js');
    yield require('class-transformer/esm5/storage.js');
    yield require('class-transformer/esm2015/storage.js');
  } catch {
    // The caller reports that none was found.
  }
}

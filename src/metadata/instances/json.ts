import type { EntityClass } from '../../sql/expressions/nodes';
import type { DataType } from '../../types/data-type';
import { jsonForm } from '../../types/plain-values';
import type { ColumnDeclaration } from '../decorators/column-options';
import { loadPeer } from '../load-peer';
import { resolveProperty } from '../property';
import { declarationsOf } from '../decorators/registry';

interface Transform {
  readonly target: EntityClass;
  readonly propertyName: string;
  readonly transformFn: (parameters: { value: unknown; type: number }) => unknown;
  readonly options: object;
}

/** The part of class-transformer's metadata storage that is used here. */
interface TransformerStorage {
  addTransformMetadata(transform: Transform): void;
  getExposedMetadatas(target: EntityClass): { propertyName?: string; options?: { name?: string } }[];
  getExcludedMetadatas(target: EntityClass): unknown[];
  getStrategy(target: EntityClass): string;
  readonly _transformMetadatas?: Map<EntityClass, Map<string, Transform[]>>;
}

const CLASS_TO_PLAIN = 1;
const enabled = new WeakMap<EntityClass, Set<string>>();
const exposedByClass = new WeakMap<EntityClass, ReadonlyMap<string, string>>();
const annotated = new WeakMap<EntityClass, boolean>();
let loaded: { readonly storage?: TransformerStorage } | undefined;

/** A value that its column refuses stays as it is, for class-validator or the insert to report. */
function reviver(target: EntityClass, property: string): (value: unknown) => unknown {
  let type: DataType | undefined;
  return (value) => {
    type ??= resolveProperty(
      target.name,
      declarationsOf<ColumnDeclaration>(target, 'Column').find(({ name }) => name === property)!,
    ).dataType;
    try {
      return value === undefined ? value : type.toValue(value);
    } catch {
      return value;
    }
  };
}

function transformerStorage(): TransformerStorage | undefined {
  type Exports = { defaultMetadataStorage: TransformerStorage };
  return (loaded ??= { storage: loadPeer<Exports>('class-transformer/cjs/storage')?.defaultMetadataStorage }).storage;
}

function hasTransformerRules(target: EntityClass): boolean {
  const storage = transformerStorage();
  if (storage === undefined) return false;
  const rules = [...storage.getExposedMetadatas(target), ...storage.getExcludedMetadatas(target)];
  return rules.length > 0 || storage.getStrategy(target) !== 'none';
}

function toJSON(this: object): unknown {
  const target = this.constructor as EntityClass;
  if (!annotated.has(target)) annotated.set(target, hasTransformerRules(target));
  if (!annotated.get(target)) return jsonForm({ ...this });
  return jsonForm(loadPeer<{ instanceToPlain(value: object): unknown }>('class-transformer')!.instanceToPlain(this));
}

/** Makes a class's instances survive `JSON.stringify`, and these properties survive class-transformer. */
export function enableJson(target: EntityClass, properties: readonly string[]): void {
  const prototype = target.prototype as object;
  if (!('toJSON' in prototype))
    Object.defineProperty(prototype, 'toJSON', { value: toJSON, writable: true, configurable: true });
  const storage = transformerStorage();
  if (storage === undefined) return;
  const known = enabled.get(target) ?? enabled.set(target, new Set()).get(target)!;
  for (const propertyName of properties) {
    if (known.has(propertyName)) continue;
    known.add(propertyName);
    const revive = reviver(target, propertyName);
    storage.addTransformMetadata({
      target,
      propertyName,
      options: {},
      transformFn: ({ value, type }) => (type === CLASS_TO_PLAIN ? jsonForm(value) : revive(value)),
    });
    // The first one stored runs last, so the user's own @Transform still sees the property's real value.
    const transforms = storage._transformMetadatas?.get(target)?.get(propertyName);
    transforms?.unshift(transforms.pop()!);
  }
}

/** The properties and getters that `@Expose` puts into a class's JSON form, by the names they have there. */
export function exposedProperties(target: EntityClass): ReadonlyMap<string, string> {
  let exposed = exposedByClass.get(target);
  if (exposed === undefined) {
    const rules = transformerStorage()?.getExposedMetadatas(target) ?? [];
    exposed = new Map(rules.map(({ propertyName = '', options }) => [options?.name ?? propertyName, propertyName]));
    exposedByClass.set(target, exposed);
  }
  return exposed;
}

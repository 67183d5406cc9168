import type { EntityClass } from '../../sql/expressions/nodes';
import type { DataType } from '../../types/data-type';
import { jsonForm } from '../../types/plain-values';
import type { ColumnDeclaration } from '../decorators/column-options';
import { classTransformer, CLASS_TO_PLAIN, type Transform } from './class-transformer';
import { resolveProperty } from '../property';
import { declarationsOf } from '../decorators/registry';

const enabled = new WeakMap<EntityClass, Set<string>>();
const exposedByClass = new WeakMap<EntityClass, ReadonlyMap<string, string>>();
const annotated = new WeakMap<EntityClass, boolean>();
const ownTransforms = new WeakSet<Transform>();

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

/** Whether `enableJson` added it, and not the application. */
export function isOwnTransform(transform: Transform): boolean {
  return ownTransforms.has(transform);
}

function hasTransformerRules(target: EntityClass): boolean {
  const storage = classTransformer()?.storage;
  if (storage === undefined) return false;
  const rules = [...storage.getExposedMetadatas(target), ...storage.getExcludedMetadatas(target)];
  // A `@Transform` for both directions is usually meant for input, so that alone changes nothing.
  const isTransformed = ({ name }: { name: string }): boolean =>
    storage.findTransformMetadatas(target, name, CLASS_TO_PLAIN).some(({ options }) => options.toPlainOnly);
  return (
    rules.length > 0 || storage.getStrategy(target) !== 'none' || declarationsOf(target, 'Column').some(isTransformed)
  );
}

function toJSON(this: object): unknown {
  const target = this.constructor as EntityClass;
  if (!annotated.has(target)) annotated.set(target, hasTransformerRules(target));
  if (!annotated.get(target)) return jsonForm({ ...this });
  return jsonForm(classTransformer()!.toPlain(this));
}

/** Makes a class's instances survive `JSON.stringify`, and these properties survive class-transformer. */
export function enableJson(target: EntityClass, properties: readonly string[]): void {
  const prototype = target.prototype as object;
  if (!('toJSON' in prototype))
    Object.defineProperty(prototype, 'toJSON', { value: toJSON, writable: true, configurable: true });
  const storage = classTransformer()?.storage;
  if (storage === undefined) return;
  const known = enabled.get(target) ?? enabled.set(target, new Set()).get(target)!;
  for (const propertyName of properties) {
    if (known.has(propertyName)) continue;
    known.add(propertyName);
    const revive = reviver(target, propertyName);
    const transform: Transform = {
      target,
      propertyName,
      options: {},
      transformFn: ({ value, type }) => (type === CLASS_TO_PLAIN ? jsonForm(value) : revive(value)),
    };
    ownTransforms.add(transform);
    storage.addTransformMetadata(transform);
    // The first one stored runs last, so the user's own @Transform still sees the property's real value.
    const transforms = storage._transformMetadatas?.get(target)?.get(propertyName);
    transforms?.unshift(transforms.pop()!);
  }
}

/** The properties and getters that `@Expose` puts into a class's JSON form, by the names they have there. */
export function exposedProperties(target: EntityClass): ReadonlyMap<string, string> {
  let exposed = exposedByClass.get(target);
  if (exposed === undefined) {
    const rules = classTransformer()?.storage.getExposedMetadatas(target) ?? [];
    exposed = new Map(rules.map(({ propertyName = '', options }) => [options?.name ?? propertyName, propertyName]));
    exposedByClass.set(target, exposed);
  }
  return exposed;
}

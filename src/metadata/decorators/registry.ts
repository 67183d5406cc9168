import { DefinitionError } from '../../errors/errors';
import type { EntityClass } from '../../sql/expressions/nodes';

// Standard decorators share an object per class only where this symbol exists, which it does not on Node 20.
(Symbol as { metadata?: symbol }).metadata ??= Symbol.for('Symbol.metadata');

/** What one decorator said. A later one of the same kind and name, in a subclass, replaces it. */
export interface Declaration<Options = unknown> {
  readonly kind: string;
  /** The property, method, index or constraint. Empty for a kind that a class has once. */
  readonly name: string;
  readonly options: Options;
  /** The class that has the decorator. */
  readonly owner: EntityClass;
}

type Stored = Omit<Declaration, 'owner'>;

/** By class, or by the metadata object of a class with standard decorators. */
const stored = new WeakMap<object, Stored[]>();

function listFor(key: object): Stored[] {
  return stored.get(key) ?? stored.set(key, []).get(key)!;
}

/** Records a class decorator. Those run from the bottom up, and are kept in the order they were written. */
export function declareOnClass(target: EntityClass, declaration: Stored): void {
  listFor(target).unshift(declaration);
}

/** Records a property's or a method's decorator, of either mode. Gives the class where the mode tells it. */
export function declareOnMember(
  kind: string,
  options: unknown,
  target: unknown,
  key: unknown,
): EntityClass | undefined {
  const context = typeof key === 'object' ? (key as ClassMemberDecoratorContext) : undefined;
  const name = context ? context.name : key;
  if (typeof name !== 'string' || (context ? context.static || context.private : typeof target === 'function')) {
    throw new DefinitionError(
      `@${kind} cannot be on ${String(name)}. Put it on a member that is not static, #private or a symbol.`,
    );
  }
  if (context && !context.metadata) {
    throw new DefinitionError(
      `@${kind} needs decorator metadata. Use TypeScript 5.2 or later, or experimentalDecorators.`,
    );
  }
  const owner = context ? undefined : ((target as object).constructor as EntityClass);
  listFor(owner ?? context!.metadata).push({ kind, name, options });
  return owner;
}

/** The properties that standard decorators have declared for a class that is still being defined. */
export function pendingNames(kind: string, metadata: object | null | undefined): string[] {
  if (!metadata) return [];
  const own = (stored.get(metadata) ?? []).filter((item) => item.kind === kind).map(({ name }) => name);
  return [...pendingNames(kind, Object.getPrototypeOf(metadata) as object | null), ...own];
}

/** What a class itself declares, without its ancestors. */
export function ownDeclarations(owner: EntityClass): Declaration[] {
  const metadata = Object.hasOwn(owner, Symbol.metadata) ? owner[Symbol.metadata] : undefined;
  const all = [...((metadata && stored.get(metadata)) ?? []), ...(stored.get(owner) ?? [])];
  return all.map((declaration) => ({ ...declaration, owner }));
}

/** A class's declarations of one kind, with those that it inherits. An override keeps the place of what it replaces. */
export function declarationsOf<Options>(target: EntityClass, kind: string): Declaration<Options>[] {
  const parent: unknown = Object.getPrototypeOf(target);
  const inherited = typeof parent === 'function' ? declarationsOf<Options>(parent as EntityClass, kind) : [];
  const byName = new Map(inherited.map((declaration) => [declaration.name, declaration]));
  for (const declaration of ownDeclarations(target)) {
    if (declaration.kind !== kind) continue;
    if (byName.get(declaration.name)?.owner === target) {
      throw new DefinitionError(
        `${target.name} has @${kind} twice${declaration.name && ` for ${declaration.name}`}. Keep one.`,
      );
    }
    byName.set(declaration.name, declaration as Declaration<Options>);
  }
  return [...byName.values()];
}

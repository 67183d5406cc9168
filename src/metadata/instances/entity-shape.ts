import { types } from 'node:util';
import { DefinitionError, ValidationError } from '../../errors/errors';
import { show } from '../../errors/refusal';
import { providePropertyTypes } from '../../sql/functions/property-types';
import type { EntityClass } from '../../sql/expressions/nodes';
import type { ColumnDeclaration } from '../decorators/column-options';
import { enableJson } from './json';
import { resolveProperty, type Property } from '../property';
import { declarationsOf, type Declaration } from '../decorators/registry';
import { refuseTypeOrmDecorators } from '../decorators/typeorm-mixup';

export type Instance = Record<string, unknown>;

const shapes = new WeakMap<EntityClass, EntityShape>();

/** The names and descriptors that a class and its ancestors put on their prototypes. */
function membersOf(prototype: object | null): [string, PropertyDescriptor][] {
  if (prototype === null || Object.getPrototypeOf(prototype) === null) return [];
  const own = Object.entries(Object.getOwnPropertyDescriptors(prototype));
  return [...own, ...membersOf(Object.getPrototypeOf(prototype) as object | null)];
}

/** Declaring a column again, say for another codec, must not open the table to every tenant. */
function withInheritedScope(column: Declaration<ColumnDeclaration>): Declaration<ColumnDeclaration> {
  const parent: unknown = Object.getPrototypeOf(column.owner);
  if (column.options.scope !== undefined || typeof parent !== 'function') return column;
  const replaced = declarationsOf<ColumnDeclaration>(parent as EntityClass, 'Column').find(
    ({ name }) => name === column.name,
  );
  const scope = replaced && withInheritedScope(replaced).options.scope;
  return scope === undefined ? column : { ...column, options: { ...column.options, scope } };
}

/** What an entity class is like in JavaScript, whichever DataSource uses it. */
export class EntityShape {
  readonly name: string;
  readonly properties: readonly Property[];
  readonly byName: ReadonlyMap<string, Property>;
  readonly beforeInsert: readonly string[];
  readonly afterLoad: readonly string[];
  /** Members that are not columns: fields, getters, and whatever hooks have been seen to set. */
  readonly otherMembers = new Set<string>();
  #sample?: { readonly isConstructible: boolean; readonly hasInitializers: boolean; readonly isData: boolean };

  /** The shape of a class, worked out once. Throws a DefinitionError for a class that is no entity. */
  static of(target: EntityClass): EntityShape {
    return shapes.get(target) ?? shapes.set(target, new EntityShape(target)).get(target)!;
  }

  private constructor(readonly target: EntityClass) {
    if (typeof target !== 'function') {
      throw new DefinitionError(
        `An entity class was expected, not ${show(target)}. If it is undefined, look for a circular import.`,
      );
    }
    this.name = target.name;
    this.properties = declarationsOf<ColumnDeclaration>(target, 'Column').map((column) =>
      resolveProperty(this.name, withInheritedScope(column)),
    );
    this.byName = new Map(this.properties.map((property) => [property.property, property]));
    refuseTypeOrmDecorators(target, (property) => this.byName.has(property));
    if (this.properties.length === 0) {
      throw new DefinitionError(
        `${this.name} has no columns. Add @Column(t.String), or another type, to its properties.`,
      );
    }
    this.beforeInsert = declarationsOf(target, 'BeforeInsert').map(({ name }) => name);
    this.afterLoad = declarationsOf(target, 'AfterLoad').map(({ name }) => name);
    enableJson(target, [...this.byName.keys()]);
  }

  /** Whether the constructor runs without arguments. If not, instances are made without it. */
  get isConstructible(): boolean {
    return this.#inspect().isConstructible;
  }

  /** Whether the class gives a column a value of its own, as in `score = 7`. */
  get hasInitializers(): boolean {
    return this.#inspect().hasInitializers;
  }

  /** Whether an instance is nothing but its columns, so that the constructor can be skipped. */
  get isData(): boolean {
    return this.#inspect().isData;
  }

  instantiate(): Instance {
    return (
      this.isConstructible ? new (this.target as new () => object)() : Object.create(this.target.prototype as object)
    ) as Instance;
  }

  /** Whether an instance may have this property although it is no column. */
  hasOtherMember(name: string): boolean {
    this.#inspect();
    return this.otherMembers.has(name);
  }

  runHooks(hooks: readonly string[], entity: Instance): void {
    const before = hooks === this.afterLoad ? undefined : Object.keys(entity);
    for (const hook of hooks) {
      const result = (entity[hook] as () => unknown)();
      if (!types.isPromise(result)) continue;
      result.catch(() => undefined);
      throw new DefinitionError(
        `${this.name}.${hook} is async, and a hook is not waited for. Do that work outside it.`,
      );
    }
    for (const name in entity) if (!this.byName.has(name) && !before?.includes(name)) this.otherMembers.add(name);
  }

  unknownProperty(name: string): ValidationError {
    const spelling = (text: string): string => text.replaceAll('_', '').toLowerCase();
    const meant = this.properties.find(
      ({ property, options }) => spelling(property) === spelling(name) || options.name === name,
    );
    const fix = meant ? `Did you mean ${meant.property}?` : 'Leave it out, or declare it with @Column.';
    const property = name.length > 100 ? `${name.slice(0, 100)}…` : name;
    return new ValidationError(`there is no such column. ${fix}`, { entity: this.name, property });
  }

  #inspect(): { isConstructible: boolean; hasInitializers: boolean; isData: boolean } {
    if (this.#sample) return this.#sample;
    let sample: Instance | undefined;
    try {
      sample = new (this.target as new () => Instance)();
    } catch {
      // A constructor that needs its arguments.
    }
    const members = membersOf(this.target.prototype as object).filter(
      ([name]) => name !== 'constructor' && name !== 'toJSON',
    );
    const fields = Object.keys(sample ?? {}).filter((name) => !this.byName.has(name));
    for (const name of [...fields, ...members.filter(([, member]) => 'get' in member).map(([getter]) => getter)])
      this.otherMembers.add(name);
    return (this.#sample = {
      isConstructible: sample !== undefined,
      hasInitializers: Object.entries(sample ?? {}).some(
        ([name, value]) => this.byName.has(name) && value !== undefined,
      ),
      isData: members.length === 0 && fields.length === 0 && !types.isProxy(sample),
    });
  }
}

providePropertyTypes((target, name) => {
  const shape = EntityShape.of(target);
  const property = shape.byName.get(name);
  if (property === undefined) throw shape.unknownProperty(name);
  return property.dataType;
});

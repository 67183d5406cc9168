import { keyOf, type Definition, type ObjectName } from '../../definition/definition';
import { matchesPattern, referencesOf, tableBehind, type References } from '../../definition/references';
import { inDependencyOrder } from './order';

/** The objects of one server at one point of a plan, declared or not, with what each reads and writes. */
export class Graph {
  readonly #objects: Map<string, Definition>;

  /** @param database The connection's own. */
  constructor(
    objects: Iterable<Definition>,
    readonly database: string,
  ) {
    this.#objects = new Map([...objects].map((object) => [keyOf(object), object]));
  }

  /** A graph in which some objects are gone, and others are added or take the place of their namesakes. */
  with(objects: readonly Definition[], gone: readonly ObjectName[] = []): Graph {
    const keys = new Set(gone.map(keyOf));
    return new Graph([...this.all().filter((object) => !keys.has(keyOf(object))), ...objects], this.database);
  }

  all(): Definition[] {
    return [...this.#objects.values()];
  }

  /** A name as definitions have it: without the connection's own database. */
  nameOf({ database, name }: ObjectName): ObjectName {
    return database === undefined || database === this.database ? { name } : { database, name };
  }

  get(name: ObjectName): Definition | undefined {
    return this.#objects.get(keyOf(this.nameOf(name)));
  }

  /** The objects that some references name, whether they exist or not, and those that their patterns match. */
  resolve({ tables, lookups, patterns }: References): ObjectName[] {
    const matched = patterns.flatMap((pattern) => {
      const { database } = this.nameOf({ ...pattern, name: '' });
      return this.all().filter((object) => object.database === database && matchesPattern(pattern, object.name));
    });
    const names = [...tables, ...lookups, ...matched].map((name) => this.nameOf(name));
    return [...new Map(names.map((name) => [keyOf(name), name])).values()];
  }

  /** The other objects that one reads or writes. */
  dependenciesOf(object: Definition): ObjectName[] {
    return this.resolve(referencesOf(object)).filter((name) => keyOf(name) !== keyOf(object));
  }

  /** The objects that read or write one. */
  dependantsOf(name: ObjectName): Definition[] {
    return this.all().filter((object) => this.dependenciesOf(object).some((other) => keyOf(other) === keyOf(name)));
  }

  /** The table that a Buffer or a Distributed table stands in front of, unless that is its namesake on other servers. */
  behind(object: Definition): ObjectName | undefined {
    const named = tableBehind(object);
    const name = named && this.nameOf(named);
    return name && keyOf(name) !== keyOf(object) ? name : undefined;
  }

  /** The Buffers that stand in front of a table. */
  buffersOf(name: ObjectName): Definition[] {
    return this.all().filter((object) => {
      const behind = object.storage?.engine === 'Buffer' ? this.behind(object) : undefined;
      return behind !== undefined && keyOf(behind) === keyOf(name);
    });
  }

  /** Items in the order in which their objects can be created. */
  inCreationOrder<Item>(items: readonly Item[], objectOf: (item: Item) => Definition): Item[] {
    // A view may read a table in a way that no text shows.
    const rank = (item: Item): number => +objectOf(item).kind.endsWith('VIEW');
    return inDependencyOrder(
      items.toSorted((a, b) => rank(a) - rank(b)),
      (item) => keyOf(objectOf(item)),
      (item) => this.dependenciesOf(objectOf(item)).map(keyOf),
    );
  }
}

import { quoteName } from '../../types/names/quoting';
import type { Query, Select } from '../statements/select-tree';

interface Definition {
  readonly name: string;
  /** Absent while the name is taken but cannot be used: before its definition, and on a union's other sides. */
  query?: Query;
}

/** The WITH names that the server sees from the place being compiled. */
export class WithNames {
  readonly #definitions: Definition[] = [];

  /**
   * The name of a query, if it surely means that query here. The server resolves a name where it is used, also inside
   * other definitions, so once one is defined twice every query is written out instead.
   */
  nameOf(query: Query, isTaken: (name: string) => boolean): string | undefined {
    const found = this.#definitions.find((definition) => definition.query === query);
    if (found === undefined || isTaken(found.name)) return undefined;
    const names = new Set(this.#definitions.map(({ name }) => name));
    return names.size === this.#definitions.length ? quoteName(found.name) : undefined;
  }

  /** Gives a WITH clause, followed by the SELECT that `write` makes. */
  define(ctes: Select['ctes'], textOf: (query: Query) => string, write: () => string): string {
    if (ctes.length === 0) return write();
    return this.reserve(ctes, (definitions) => {
      const texts = ctes.map(({ name, query }, index) => {
        const text = `${quoteName(name)} AS (${textOf(query)})`;
        definitions[index].query = query;
        return text;
      });
      return `WITH ${texts.join(', ')} ${write()}`;
    });
  }

  /** Runs `write` where these names are taken. */
  reserve(ctes: Select['ctes'], write: (definitions: Definition[]) => string): string {
    const definitions = ctes.map(({ name }): Definition => ({ name }));
    const length = this.#definitions.length;
    this.#definitions.push(...definitions);
    const sql = write(definitions);
    this.#definitions.length = length;
    return sql;
  }
}

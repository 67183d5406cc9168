import type { Connection } from '../../connection/connection';
import { quoteString } from '../../types/quoting';
import { keyOf, type Definition, type ObjectName } from '../definition/definition';
import { localize, type Home } from '../definition/localize';
import { parseCreate } from '../definition/parse';

/** The tables, views and dictionaries that a server has, read with one query. */
export class LiveSchema implements Home {
  readonly tables: ReadonlySet<string>;
  readonly #statements: ReadonlyMap<string, string>;
  readonly #definitions = new Map<string, Definition | undefined>();

  private constructor(
    readonly database: string,
    readonly names: readonly ObjectName[],
    statements: readonly string[],
  ) {
    this.tables = new Set(names.filter((object) => object.database === undefined).map(({ name }) => name));
    this.#statements = new Map(names.map((object, index) => [keyOf(object), statements[index]]));
  }

  /** @param others Databases to read beside the connection's own. */
  static async read(connection: Connection, others: readonly (string | undefined)[] = []): Promise<LiveSchema> {
    const { database } = connection;
    const databases = new Set([database, ...others.filter((other) => other !== undefined)]);
    const rows = await connection.rows<{ database: string; name: string; statement: string }>(
      'SELECT database, name, create_table_query AS statement FROM system.tables ' +
        `WHERE database IN (${[...databases].map(quoteString).join(', ')}) ORDER BY database, name`,
    );
    // Materialized views keep their rows in such tables.
    const own = rows.filter(({ name }) => !/^\.(tmp\.)?inner(_id)?\./.test(name));
    return new LiveSchema(
      database,
      own.map((row) => (row.database === database ? { name: row.name } : { database: row.database, name: row.name })),
      own.map(({ statement }) => statement),
    );
  }

  has(object: ObjectName): boolean {
    return this.#statements.has(keyOf(object));
  }

  /** Undefined for an object that is missing, or of a kind that Colonnade cannot declare. */
  get(object: ObjectName): Definition | undefined {
    const key = keyOf(object);
    if (!this.#definitions.has(key)) this.#definitions.set(key, this.parse(this.#statements.get(key) ?? ''));
    return this.#definitions.get(key);
  }

  all(): Definition[] {
    return this.names.flatMap((object) => this.get(object) ?? []);
  }

  parse(statement: string): Definition | undefined {
    return parseCreate(localize(statement, this));
  }
}

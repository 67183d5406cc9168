import type { Connection } from '../../connection/connection';
import { quoteString } from '../../types/names/quoting';
import { DEFAULT_REPLICA } from '../declare/storage';
import { keyOf, type Definition, type ObjectName } from '../definition/definition';
import { localize, type DatabaseNames } from '../definition/localize';
import { parseCreate } from '../definition/parse';

interface TableRow {
  readonly database: string;
  readonly name: string;
  readonly statement: string;
  readonly readerDatabases: readonly string[];
  readonly readerNames: readonly string[];
}

/** The tables, views and dictionaries that a server has, read with one query. */
export class LiveSchema implements DatabaseNames {
  readonly tables: ReadonlySet<string>;
  readonly #rows: ReadonlyMap<string, TableRow>;
  readonly #definitions = new Map<string, Definition | undefined>();

  private constructor(
    readonly database: string,
    rows: readonly TableRow[],
  ) {
    this.tables = new Set(rows.filter((row) => row.database === database).map(({ name }) => name));
    this.#rows = new Map(rows.map((row) => [keyOf(this.#nameOf(row)), row]));
  }

  /** @param others Databases to read beside the connection's own. */
  static async read(connection: Connection, others: readonly (string | undefined)[] = []): Promise<LiveSchema> {
    const databases = new Set([connection.database, ...others.filter((other) => other !== undefined)]);
    const rows = await connection.rows<TableRow>(
      'SELECT database, name, create_table_query AS statement, ' +
        'dependencies_database AS readerDatabases, dependencies_table AS readerNames FROM system.tables ' +
        `WHERE database IN (${[...databases].map(quoteString).join(', ')}) ORDER BY database, name`,
    );
    // Materialized views keep their rows in such tables.
    return new LiveSchema(
      connection.database,
      rows.filter(({ name }) => !/^\.(tmp\.)?inner(_id)?\./.test(name)),
    );
  }

  has(object: ObjectName): boolean {
    return this.#rows.has(keyOf(object));
  }

  /** The materialized views, in any database, that an object's inserts feed. */
  readersOf(object: ObjectName): ObjectName[] {
    const { readerDatabases = [], readerNames = [] } = this.#rows.get(keyOf(object)) ?? {};
    return readerNames.map((name, index) => this.#nameOf({ database: readerDatabases[index], name }));
  }

  /** Undefined for an object that is missing, or of a kind that Colonnade cannot declare. */
  get(object: ObjectName): Definition | undefined {
    const key = keyOf(object);
    if (!this.#definitions.has(key)) this.#definitions.set(key, this.parse(this.#rows.get(key)?.statement ?? ''));
    return this.#definitions.get(key);
  }

  all(): Definition[] {
    return [...this.#rows.values()].flatMap((row) => this.get(this.#nameOf(row)) ?? []);
  }

  parse(statement: string): Definition | undefined {
    const object = parseCreate(localize(statement, this));
    const [path, replica] = object?.storage?.replica ?? [];
    // A modern server has put the names in place of these two macros.
    if (!object || path !== DEFAULT_REPLICA[0].replace('{database}/{table}', () => `${this.database}/${object.name}`))
      return object;
    return { ...object, storage: { ...object.storage!, replica: [DEFAULT_REPLICA[0], replica!] } };
  }

  #nameOf({ database, name }: ObjectName): ObjectName {
    return database === this.database ? { name } : { database, name };
  }
}

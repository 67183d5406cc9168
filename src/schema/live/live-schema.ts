import type { Connection } from '../../connection/connection';
import { DefinitionError } from '../../errors/errors';
import { quoteString } from '../../types/names/quoting';
import { DEFAULT_REPLICA, keyOf, type Definition, type ObjectName } from '../definition/definition';
import { localize, type DatabaseNames } from '../definition/localize';
import { parseCreate } from '../definition/parse';

interface TableRow {
  readonly database: string;
  readonly name: string;
  readonly statement: string;
  readonly readerDatabases: readonly string[];
  readonly readerNames: readonly string[];
}

/** One object that cannot be read must not keep the others from being compared. */
function readable(parse: () => Definition | undefined): Definition | undefined {
  try {
    return parse();
  } catch (error) {
    if (error instanceof DefinitionError) return undefined;
    throw error;
  }
}

/** The tables, views and dictionaries that a server has, read with one query. */
export class LiveSchema implements DatabaseNames {
  readonly tables: ReadonlySet<string>;
  readonly #rows: ReadonlyMap<string, TableRow>;
  readonly #definitions = new Map<string, Definition | undefined>();

  private constructor(
    readonly database: string,
    private readonly databases: readonly string[],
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
      [...databases],
      rows.filter(({ name }) => !/^\.(tmp\.)?inner(_id)?\./.test(name)),
    );
  }

  /** This schema, with the other databases that have views, dictionaries or tables over its objects. */
  async withDependants(connection: Connection): Promise<LiveSchema> {
    const mentions = this.databases.map((name) => `position(create_table_query, ${quoteString(name)}) > 0`);
    // Listing the tables of a database that another server holds would connect to that server.
    const others = await connection.rows<{ database: string }>(
      'SELECT DISTINCT database FROM system.tables WHERE database IN (SELECT name FROM system.databases ' +
        "WHERE engine IN ('Atomic', 'Ordinary', 'Replicated', 'Shared', 'Overlay') " +
        `AND name NOT IN ('system', ${this.databases.map(quoteString).join(', ')})) ` +
        "AND engine IN ('View', 'MaterializedView', 'Dictionary', 'Distributed', 'Buffer', 'Merge') " +
        `AND (${mentions.join(' OR ')})`,
    );
    const readers = [...this.#rows.values()].flatMap(({ readerDatabases }) => readerDatabases);
    const unread = [...others.map(({ database }) => database), ...readers].filter(
      (name) => !this.databases.includes(name),
    );
    if (unread.length === 0) return this;
    const more = await LiveSchema.read(connection, unread);
    const added = [...more.#rows.values()].filter(({ database }) => unread.includes(database));
    return new LiveSchema(this.database, [...this.databases, ...unread], [...this.#rows.values(), ...added]);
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
    const object = readable(() => parseCreate(localize(statement, this)));
    const [path, replica] = object?.storage?.replica ?? [];
    if (!object || path === undefined) return object;
    // A modern server has put the names in place of these two macros.
    const database = object.database ?? this.database;
    const isDefault = path === DEFAULT_REPLICA[0].replace('{database}/{table}', () => `${database}/${object.name}`);
    const general = path
      .split('/')
      .map((part, at) => {
        const isPrefix = at <= 2 && /^(clickhouse|tables)$/.test(part);
        if (isPrefix || !(part === database || part.startsWith(`${database}.`))) return part;
        return `{database}${part.slice(database.length)}`;
      })
      .join('/');
    return {
      ...object,
      storage: { ...object.storage!, replica: [isDefault ? DEFAULT_REPLICA[0] : general, replica!] },
    };
  }

  #nameOf({ database, name }: ObjectName): ObjectName {
    return database === this.database ? { name } : { database, name };
  }
}

import {
  F,
  QueryError,
  sql,
  type Columns,
  type DataSource,
  type EntityMetadata,
  type Expression,
  type Repository,
  type Settings,
} from '../../index';
import { SyncError } from '../errors';
import type { SyncOptions } from '../options';
import type { ColumnLists } from './column-lists';
import { fingerprint, type Values } from './same-value';

const UNKNOWN_TABLE = 60;
const QUERY_TOO_LONG = 62;
/** Of the values in one query. Their literals may be several times as long, and a query may have 256 KiB. */
const CHARACTERS_PER_QUERY = 20_000;
const ROWS_PER_QUERY = 100;

const isUnknownTable = (error: unknown): boolean => error instanceof QueryError && error.code === UNKNOWN_TABLE;

/** A column of a ClickHouse table, by the names that the server has. */
export type StoredColumn = readonly [database: string, table: string, column: string];

type Key = readonly unknown[];

/** The least and the greatest of some keys, if they are numbers. */
function endsOf(keys: readonly Key[]): [bigint, bigint] | undefined {
  let [least, most] = [keys[0][0], keys[0][0]] as bigint[];
  for (const [value] of keys as readonly bigint[][]) {
    if (typeof value !== 'number' && typeof value !== 'bigint') return undefined;
    if (value < least) least = value;
    if (value > most) most = value;
  }
  return [least, most];
}

/** The ClickHouse side of a mirror: its rows by the source's key, as they are stored and without FINAL. */
export class MirrorTable {
  private readonly target: DataSource;
  private readonly alias: string | undefined;
  private readonly repository: Repository<Values>;
  private readonly properties: readonly string[];
  private readonly settings: Settings;
  /** Read because they place a row, but never inserted. */
  private readonly computed: readonly string[];
  private readonly hasIntegerKey: boolean;

  constructor(
    { target, using, settings }: SyncOptions,
    private readonly metadata: EntityMetadata,
    private readonly key: readonly string[],
    private readonly scope: Values,
  ) {
    // A correction is computed from what is stored, so reads must see the writes: both go to one alias.
    const alias = using ?? metadata.routing?.write?.[0] ?? (metadata.routing?.read && 'default');
    const repository = target.getRepository(metadata.target as new () => Values);
    this.target = target;
    this.alias = alias;
    this.repository = alias === undefined ? repository : repository.using(alias);
    this.settings = { select_sequential_consistency: 1, use_query_cache: 0, ...settings };

    const { columns, sortingProperties, partitionProperties } = metadata;
    const inserted = columns.filter(({ insertable }) => insertable).map(({ property }) => property);
    this.computed = [...sortingProperties, ...partitionProperties].filter((property) => !inserted.includes(property));
    this.properties = [...new Set([...inserted, ...this.computed])];
    this.hasIntegerKey = key.length === 1 && /^U?Int\d+$/.test(metadata.column(key[0])?.typeName ?? '');
  }

  get name(): string {
    return this.metadata.tableName;
  }

  get database(): string {
    return this.metadata.database ?? this.target.database;
  }

  /** The columns that the sync writes. */
  get columns(): StoredColumn[] {
    return this.metadata.columns
      .filter(({ insertable }) => insertable)
      .map(({ name }) => [this.database, this.name, name]);
  }

  /** Those of these columns that would be in this table's database, and are not. */
  async findDropped(columns: readonly StoredColumn[]): Promise<StoredColumn[]> {
    const near = columns.filter(([database]) => database === this.database);
    if (near.length === 0) return [];
    const query = sql`SELECT table, name FROM system.columns
      WHERE database = ${this.metadata.database ?? sql`currentDatabase()`} AND has(${[...new Set(near.map(([, table]) => table))]}, table)`;
    const found = await this.target.withoutScope(() =>
      this.target.query<{ table: string; name: string }>(query, { using: this.alias ?? 'default' }),
    );
    // A Nested column is stored as one column for each of its elements.
    return near.filter(
      ([, table, name]) => !found.some((each) => each.table === table && `${each.name}.`.startsWith(`${name}.`)),
    );
  }

  /** A table that does not exist is empty too. */
  async isEmpty(): Promise<boolean> {
    const first = this.select(this.key).limit(1);
    const rows = await this.target
      .withoutScope(() => first.getMany())
      .catch((error: unknown) => {
        if (isUnknownTable(error)) return [];
        throw error;
      });
    return rows.length === 0;
  }

  keyOf(row: Values): unknown[] {
    return this.key.map((property) => row[property]);
  }

  /** A number that no stored key exceeds. Infinite unless the key is one integer. */
  async ceiling(signal: AbortSignal): Promise<number> {
    if (!this.hasIntegerKey) return Infinity;
    const [key] = this.key;
    const [top] = await this.fetch(this.select([key]).orderBy(key, 'DESC').limit(1), signal);
    if (!top) return -Infinity;
    return Number.isSafeInteger(Number(top[key])) ? Number(top[key]) : Infinity;
  }

  /**
   * The rows that have these keys, and perhaps some of their neighbours.
   * @param ceiling Keys above it are known to have no rows.
   */
  async read(keys: readonly Key[], signal: AbortSignal | undefined, ceiling = Infinity): Promise<Values[]> {
    if (keys.length === 0) return [];
    const ends = this.hasIntegerKey ? endsOf(keys) : undefined;
    if (ends && ends[0] > ceiling) return [];
    // With few gaps, a range is much cheaper to send and to look up than a list.
    const range = ends && ends[1] - ends[0] < 2 * keys.length ? ends : undefined;
    const rows = this.select(this.properties).where((p) =>
      range ? (p[this.key[0]] as Expression<bigint>).between(...range) : this.hasKeyIn(p, keys),
    );
    return this.fetch(rows, signal);
  }

  /** The key and these properties of the stored rows in which the server finds them equal to the wanted row's. */
  async findEqual(
    wanted: readonly { readonly key: Key; readonly values: Values }[],
    properties: readonly string[],
    signal: AbortSignal | undefined,
  ): Promise<Values[]> {
    const found: Values[] = [];
    for (let [first, end] = [0, 0]; first < wanted.length; first = end) {
      for (let size = 0; end < wanted.length && end - first < ROWS_PER_QUERY && size < CHARACTERS_PER_QUERY; end++) {
        size += fingerprint(properties.map((property) => wanted[end].values[property])).length;
      }
      const some = wanted.slice(first, end);
      const rows = this.select([...this.key, ...properties]).where((p) => {
        const each = some.map(({ key, values }) => {
          const given = properties.filter((property) => values[property] !== undefined);
          return F.and(
            ...this.key.map((name, part) => p[name].eq(key[part])),
            ...given.map((name) => p[name].eq(values[name])),
          );
        });
        return this.hasKeyIn(
          p,
          some.map(({ key }) => key),
        ).and(F.or(...each));
      });
      const equal = await this.fetch(rows, signal).catch((error: unknown) => {
        if (error instanceof QueryError && error.code === QUERY_TOO_LONG) return [];
        throw error;
      });
      found.push(...equal);
    }
    return found;
  }

  /** Every key that has a row, a page at a time. */
  async *scanKeys(limit: number, signal: AbortSignal | undefined): AsyncGenerator<unknown[][]> {
    let first = this.select(this.key).distinct().limit(limit);
    for (const property of this.key) first = first.orderBy(property);
    for (let next = first; ;) {
      const keys = (await this.fetch(next, signal)).map((row) => this.keyOf(row));
      if (keys.length > 0) yield keys;
      if (keys.length < limit) return;
      next = first.where((p) => this.follows(p, keys[limit - 1], 0));
    }
  }

  async insert(rows: readonly Values[], signal: AbortSignal): Promise<void> {
    if (rows.length === 0) return;
    signal.throwIfAborted();
    for (const property of this.computed) for (const row of rows) if (property in row) row[property] = undefined;
    await this.target.withoutScope(() =>
      this.repository.insert(rows, { settings: this.settings, signal, asyncInsert: false }),
    );
  }

  async insertColumns({ lists }: ColumnLists, signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    await this.target.withoutScope(() =>
      this.repository.insertColumns(lists, { settings: this.settings, signal, asyncInsert: false }),
    );
  }

  async delete(keys: readonly Key[], signal: AbortSignal): Promise<void> {
    if (keys.length === 0) return;
    signal.throwIfAborted();
    await this.target.withoutScope(() =>
      this.repository.delete((p) => this.hasKeyIn(p, keys), { settings: this.settings, signal }),
    );
  }

  private async fetch(builder: ReturnType<MirrorTable['select']>, signal: AbortSignal | undefined): Promise<Values[]> {
    try {
      return await this.target.withoutScope(() => builder.getMany({ signal }));
    } catch (cause) {
      if (!isUnknownTable(cause)) throw cause;
      const { name, tableName } = this.metadata;
      throw new SyncError(
        `ClickHouse has no table ${tableName} for ${name}. Create it with a migration, or with synchronize.`,
        { cause },
      );
    }
  }

  private select(properties: readonly string[]) {
    const builder = this.repository.createQueryBuilder().settings(this.settings);
    return (Object.keys(this.scope).length === 0 ? builder : builder.where(this.scope)).select((p) =>
      Object.fromEntries(properties.map((property) => [property, p[property]])),
    );
  }

  private hasKeyIn(p: Columns<Values>, keys: readonly Key[]): Expression<boolean> {
    const columns = this.key.map((property) => p[property]);
    const isListed =
      columns.length === 1 ? columns[0].isIn(keys.map(([value]) => value)) : F.tuple(...columns).isIn(keys);
    return Object.entries(this.scope).reduce((all, [property, value]) => all.and(p[property].eq(value)), isListed);
  }

  private follows(p: Columns<Values>, key: Key, part: number): Expression<boolean> {
    // A key of any type has an order in ClickHouse, which the builder's types cannot know of a column named at run time.
    const [column, value] = [p[this.key[part]] as Expression<string>, key[part] as string];
    if (part === key.length - 1) return column.gt(value);
    return column.gt(value).or(column.eq(value).and(this.follows(p, key, part + 1)));
  }
}

import {
  F,
  QueryError,
  type Columns,
  type EntityMetadata,
  type Expression,
  type Repository,
  type Settings,
} from '../../index';
import { SyncError } from '../errors';
import type { SyncOptions } from '../options';
import type { Values } from './same-value';

const UNKNOWN_TABLE = 60;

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
    this.repository = alias === undefined ? repository : repository.using(alias);
    this.settings = { select_sequential_consistency: 1, ...settings };

    const { columns, sortingProperties, partitionProperties } = metadata;
    const inserted = columns.filter(({ insertable }) => insertable).map(({ property }) => property);
    this.computed = [...sortingProperties, ...partitionProperties].filter((property) => !inserted.includes(property));
    this.properties = [...new Set([...inserted, ...this.computed])];
    this.hasIntegerKey = key.length === 1 && /^U?Int\d+$/.test(metadata.column(key[0])?.typeName ?? '');
  }

  keyOf(row: Values): unknown[] {
    return this.key.map((property) => row[property]);
  }

  /** A number that no stored key exceeds. Infinite unless the key is one integer. */
  async ceiling(signal: AbortSignal): Promise<number> {
    if (!this.hasIntegerKey) return Infinity;
    const [key] = this.key;
    const [top] = await this.select([key])
      .orderBy(key, 'DESC')
      .limit(1)
      .getMany({ signal })
      .catch((error: unknown) => this.explain(error));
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
    return this.select(this.properties)
      .where((p) => (range ? (p[this.key[0]] as Expression<bigint>).between(...range) : this.hasKeyIn(p, keys)))
      .getMany({ signal })
      .catch((error: unknown) => this.explain(error));
  }

  /** Every key that has a row, a page at a time. */
  async *scanKeys(limit: number, signal: AbortSignal | undefined): AsyncGenerator<unknown[][]> {
    let first = this.select(this.key).distinct().limit(limit);
    for (const property of this.key) first = first.orderBy(property);
    for (let next = first; ;) {
      const keys = (await next.getMany({ signal }).catch((error: unknown) => this.explain(error))).map((row) =>
        this.keyOf(row),
      );
      if (keys.length > 0) yield keys;
      if (keys.length < limit) return;
      next = first.where((p) => this.follows(p, keys[limit - 1], 0));
    }
  }

  async insert(rows: readonly Values[], signal: AbortSignal): Promise<void> {
    if (rows.length === 0) return;
    signal.throwIfAborted();
    for (const property of this.computed) for (const row of rows) if (property in row) row[property] = undefined;
    await this.repository.insert(rows, { settings: this.settings, signal, asyncInsert: false });
  }

  async delete(keys: readonly Key[], signal: AbortSignal): Promise<void> {
    if (keys.length === 0) return;
    signal.throwIfAborted();
    await this.repository.delete((p) => this.hasKeyIn(p, keys), { settings: this.settings, signal });
  }

  private explain(cause: unknown): never {
    if (!(cause instanceof QueryError) || cause.code !== UNKNOWN_TABLE) throw cause;
    const { name, tableName } = this.metadata;
    throw new SyncError(
      `ClickHouse has no table ${tableName} for ${name}. Create it with a migration, or with synchronize.`,
      { cause },
    );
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

import { types } from 'node:util';
import type { MikroORM } from '@mikro-orm/core';
import type { OperationKind } from '../storages/storage';
import { intercept } from './intercept';
import { formatKeyPart } from './key-text';
import type { Metadata } from './mikro-orm-table';
import { ReturnedKeys } from './returned-keys';
import type { ChangeListener, SourceChange, SourceEntity, SourceTable } from './source';
import { conflictingValues, overwritesKey, UNSEEN_UPSERT } from './upserts';

const KINDS: Partial<Record<string, OperationKind>> = {
  INSERT: 'insert',
  UPDATE: 'update',
  DELETE: 'delete',
  TRUNCATE: 'delete',
};

type Row = Record<string, unknown>;
type Outcome = { rows?: Row[]; row?: Row; insertId?: unknown; affectedRows?: number };
type Transaction = { parentTransaction?: Transaction };
type WriteOptions = { ctx?: Transaction; upsert?: boolean };

/** MikroORM's SQL QueryBuilder, with the protected members that a capture needs. */
interface Builder {
  type?: string;
  context?: Transaction;
  connectionType?: string;
  mainAlias: { entityName: string };
  _data?: Row | Row[];
  _onConflict?: { fields: string[] | object; merge?: string[] | Row }[];
  clone(reset?: string[]): Builder;
  where(condition: Row): Builder;
  select(fields: string[]): Builder;
  toQuery(): { _sql: { sql: string; bindings: unknown[]; returning?: unknown } };
  execute(method?: string, options?: unknown): Promise<unknown>;
}

interface Driver {
  createQueryBuilder(): Builder;
  nativeInsertMany(entity: string, rows: Row[], options?: WriteOptions): Promise<Outcome>;
  nativeUpdateMany(entity: string, where: unknown[], rows: Row[], options?: WriteOptions): Promise<Outcome>;
  getConnection(type: 'write'): { commit(transaction: Transaction): Promise<void> };
}

/** An entity whose writes are captured. */
export interface WatchedEntity {
  readonly entity: SourceEntity;
  readonly metadata: Metadata;
  readonly table: SourceTable;
}

/**
 * Finds the keys of every write. MikroORM has no events for `nativeUpdate`, `nativeDelete`, `insert` and query
 * builders, but they all go through its driver, as a flush does. So it is the driver that is wrapped.
 */
export class MikroOrmCapture {
  private readonly returned = new ReturnedKeys();
  private readonly uncommitted = new WeakMap<Transaction, SourceChange[]>();
  private readonly undo: (() => void)[];

  constructor(
    private readonly orm: MikroORM,
    private watched: readonly WatchedEntity[],
    private readonly listener: ChangeListener,
  ) {
    const driver = orm.em.getDriver() as unknown as Driver;
    this.undo = [
      intercept(driver, 'createQueryBuilder', (proceed, ...args) => this.wrap(proceed(...args))),
      // These two write their SQL without a builder, unless they upsert.
      intercept(driver, 'nativeInsertMany', async (proceed, name, rows, ...rest) => {
        const outcome = await proceed(name, rows, ...rest);
        const watched = this.watchedAs(name);
        const keys = rows.map((row, at) => keyIn(watched, { ...outcome.rows?.[at], ...withoutEmpty(row) }));
        await this.record(rest[0]?.ctx, watched, 'insert', keys);
        return outcome;
      }),
      intercept(driver, 'nativeUpdateMany', async (proceed, name, where, rows, ...rest) => {
        const outcome = await proceed(name, where, rows, ...rest);
        const watched = rest[0]?.upsert ? [] : this.watchedAs(name);
        const keys = where.flatMap((condition, at) => {
          const before = keyIn(watched, condition);
          const moved = keyIn(watched, rows[at]);
          return moved.some(isGiven) ? [before, moved.map((value, part) => value ?? before[part])] : [before];
        });
        await this.record(rest[0]?.ctx, watched, 'update', keys);
        return outcome;
      }),
      intercept(driver.getConnection('write'), 'commit', (proceed, transaction, ...rest) =>
        // A COMMIT that throws may still have happened, and a key too many does no harm.
        proceed(transaction, ...rest).finally(() => {
          const changes = this.uncommitted.get(transaction) ?? [];
          this.uncommitted.delete(transaction);
          return this.report(transaction.parentTransaction, changes);
        }),
      ),
    ];
  }

  stop(): void {
    this.watched = [];
    for (const undo of this.undo) undo();
  }

  /** Entities that inherit from one another share a table. */
  private watchedAs(name: string): WatchedEntity[] {
    const root = this.orm.getMetadata().find(name)?.root;
    return this.watched.filter(({ metadata }) => (root ? metadata.root === root : metadata.tableName === name));
  }

  private wrap(builder: Builder): Builder {
    intercept(builder, 'clone', (proceed, ...args) => this.wrap(proceed(...args)));
    intercept(builder, 'execute', (proceed, ...args) => {
      const kind = KINDS[builder.type ?? ''];
      const watched = kind ? this.watchedAs(builder.mainAlias.entityName) : [];
      if (!kind || watched.length === 0) return proceed(...args);
      return this.execute(builder, watched, kind, args[0] ?? 'run', () => proceed(...args));
    });
    return builder;
  }

  private async execute(
    builder: Builder,
    watched: WatchedEntity[],
    kind: OperationKind,
    method: string,
    run: () => Promise<unknown>,
  ): Promise<unknown> {
    const given = [builder._data ?? {}].flat().map((row) => keyIn(watched, row));
    const movesKey = kind === 'update' && given[0].some(isGiven);
    // 'get' keeps only the first row of a result.
    const returns =
      this.orm.em.getPlatform().usesReturningStatement() && method !== 'get' && builder.type !== 'TRUNCATE';
    const matched = movesKey || (!returns && kind !== 'insert') ? await this.selectKeys(builder, watched[0]) : [];
    const displaced = kind === 'insert' ? await this.selectDisplacedKeys(builder, watched) : [];

    const undo = returns ? this.returnKeys(builder, watched[0]) : undefined;
    const result = await run().finally(undo);
    const outcome: Outcome = Array.isArray(result) ? { rows: result as Row[] } : (result ?? {});

    let keys: unknown[][];
    if (returns) {
      keys = this.returned.take(outcome.rows ?? [], watched[0].table.key.length);
      if (outcome.rows?.length === 0) outcome.row = undefined;
    } else if (kind === 'insert') {
      const generated = given.length === 1 ? keyIn(watched, outcome.insertId || (outcome.row ?? outcome)) : [];
      keys = given.map((key) => key.map((value, part) => value ?? generated[part]));
    } else {
      keys = matched.map((key) => key.map((value, part) => given[0][part] ?? value));
    }
    const kept = new Set(displaced.length > 0 ? keys.map((key) => JSON.stringify(key.map(String))) : []);
    const left = displaced.filter((key) => !kept.has(JSON.stringify(key.map(String))) || key.some(types.isDate));
    await this.record(builder.context, watched, 'delete', movesKey ? matched : left);
    await this.record(builder.context, watched, kind, keys);
    return result;
  }

  private returnKeys(builder: Builder, { table }: WatchedEntity): () => void {
    const platform = this.orm.em.getPlatform();
    const selection = this.returned.selection(table.key.map(({ column }) => platform.quoteIdentifier(column)));
    return intercept(builder, 'toQuery', (proceed) => {
      const query = proceed();
      const { sql, bindings, returning } = query._sql;
      const joint = [returning ?? []].flat().length > 0 ? ',' : ' returning';
      return { ...query, _sql: { sql: `${sql}${joint} ${selection.join(', ')}`, bindings, returning: selection } };
    });
  }

  /** The keys of the rows that a builder's conditions match. */
  private async selectKeys(builder: Builder, watched: WatchedEntity, where?: Row): Promise<unknown[][]> {
    const select = builder.clone(['_data', '_returning', '_query', '_onConflict']).select(watched.metadata.primaryKeys);
    select.connectionType = 'write';
    const rows = (await (where ? select.where(where) : select).execute('all', false)) as Row[];
    return rows.map((row) => keyIn([watched], row));
  }

  /** The keys that an upsert may replace with those of its new rows. */
  private async selectDisplacedKeys(builder: Builder, watched: WatchedEntity[]): Promise<unknown[][]> {
    const clause = builder._onConflict?.find((each) => 'merge' in each);
    if (!clause) return [];
    const { metadata, table } = watched[0];
    const rows = [builder._data ?? []].flat();
    const merged = Array.isArray(clause.merge) ? clause.merge : Object.keys(clause.merge ?? rows.at(0) ?? {});
    const overwritten = merged.flatMap((name) => metadata.properties[name]?.fieldNames ?? name);
    const conflict = Array.isArray(clause.fields) ? (clause.fields as string[]) : [];
    const keyColumns = table.key.map(({ column }) => column);
    if (!overwritesKey(keyColumns, overwritten, conflict)) return [];

    const lists = conflictingValues(rows, conflict, (row, column) => row[column]);
    if (!lists) for (const { entity } of watched) this.listener.missed(entity, UNSEEN_UPSERT);
    if (!lists) return [];
    const where = Object.fromEntries(conflict.map((column, at) => [column, { $in: lists[at] }]));
    return this.selectKeys(builder, watched[0], where);
  }

  /** Takes keys as the database driver has them. */
  private record(context: Transaction | undefined, watched: WatchedEntity[], kind: OperationKind, raw: unknown[][]) {
    const changes = watched.map(({ entity, table }): SourceChange => {
      const keys = raw.flatMap((key) => {
        try {
          return [table.key.map((part, at) => part.parse(formatKeyPart(key[at])))];
        } catch {
          return [];
        }
      });
      if (keys.length < raw.length) this.listener.missed(entity, `MikroORM did not give every key of an ${kind}`);
      return { entity, kind, keys };
    });
    return this.report(context, changes);
  }

  private async report(transaction: Transaction | undefined, all: SourceChange[]): Promise<void> {
    const changes = all.filter(({ keys }) => keys.length > 0);
    if (changes.length === 0) return;
    if (!transaction) return this.listener.committed(changes);
    const held = this.uncommitted.get(transaction) ?? [];
    for (const change of changes) held.push(change);
    this.uncommitted.set(transaction, held);
  }
}

const isGiven = (value: unknown): boolean => value != null;

function withoutEmpty(row: Row): Row {
  return Object.fromEntries(Object.entries(row).filter(([, value]) => isGiven(value)));
}

/** The key in a row by properties or by columns, in a list of its values, or in its only value. */
function keyIn(watched: readonly WatchedEntity[], source: unknown): unknown[] {
  if (watched.length === 0) return [];
  if (Array.isArray(source)) return source;
  const { key } = watched[0].table;
  const row = source as Row;
  const isRow = typeof source === 'object' && source !== null && !('getTime' in source || 'byteLength' in source);
  return isRow ? key.map(({ property, column }) => row[property] ?? row[column]) : [source];
}

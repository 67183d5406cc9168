import { types } from 'node:util';
import type { MikroORM } from '@mikro-orm/core';
import type { OperationKind } from '../../storages/storage';
import { intercept } from '../intercept';
import { formatKeyPart } from '../key-text';
import { KnexTransactions, type KnexTransaction } from './knex-transactions';
import type { Builder, Connection, Driver, KnexQuery, Outcome, Row, Sql, Statement } from './internals';
import { isGiven, keyIn, uniqueFieldsOf, withoutEmpty, type WatchedEntity } from './keys';
import { isForeignKey, type Metadata } from './table';
import { ReturnedKeys } from '../returned-keys';
import type { ChangeListener, SourceChange, SourceKeyPart } from '../source';
import { withReferrers } from '../truncation';
import { conflictingValues, overwritesKey, uniqueLookups, UNSEEN_INSERT, UNSEEN_UPSERT } from '../upserts';

const KINDS: Partial<Record<string, OperationKind>> = {
  INSERT: 'insert',
  UPDATE: 'update',
  DELETE: 'delete',
  TRUNCATE: 'delete',
};

/** With criteria through a relation, a write passes for a SELECT until its SQL is made. */
const SUBQUERY_KINDS: Record<string, OperationKind> = { UPDATE_SUB_QUERY: 'update', DELETE_SUB_QUERY: 'delete' };

const FAILED_LINKS = 'insertMany wrote its rows, and then failed on their many-to-many links';
const RUN_BY_KNEX = 'Knex ran the query of getKnexQuery() by itself. Pass that query to em.execute()';

/**
 * Finds the keys of every write. MikroORM has no events for `nativeUpdate`, `nativeDelete`, `insert` and query
 * builders, but they all go through its driver, as a flush does. So it is the driver that is wrapped.
 */
export class MikroOrmCapture {
  private readonly returned = new ReturnedKeys();
  private readonly transactions: KnexTransactions;
  private readonly builders = new WeakMap<KnexQuery, Builder>();
  /** Errors that came after an insert's own statement had succeeded. */
  private readonly failedLinks = new WeakSet<object>();
  private readonly driver: Driver;
  private readonly undo: (() => void)[];

  constructor(
    private readonly orm: MikroORM,
    private watched: readonly WatchedEntity[],
    private readonly listener: ChangeListener,
  ) {
    this.transactions = new KnexTransactions(listener);
    const driver = (this.driver = orm.em.getDriver() as unknown as Driver);
    this.undo = [
      intercept(driver, 'createQueryBuilder', (proceed, ...args) => this.wrap(proceed(...args))),
      // These two write their SQL without a builder, unless they upsert.
      intercept(driver, 'nativeInsertMany', async (proceed, name, rows, ...rest) => {
        const watched = this.watchedAs(name);
        const outcome = await proceed(name, rows, ...rest).catch((error: object) => {
          if (this.failedLinks.has(error) && !rest[0]?.ctx) this.missed(watched, FAILED_LINKS);
          throw error;
        });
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
      intercept(driver, 'processManyToMany', (proceed, ...args) =>
        proceed(...args).catch((error: object) => {
          this.failedLinks.add(Object(error) as object);
          throw error;
        }),
      ),
      // A flush writes one-to-many collections with Knex queries.
      intercept(driver.getConnection('write'), 'execute', (proceed, ...args) => this.executeKnex(proceed, args)),
    ];
  }

  stop(): void {
    this.watched = [];
    for (const undo of this.undo) undo();
  }

  /** Entities that inherit from one another share a table. */
  private watchedAs(name: string): WatchedEntity[] {
    const root = this.orm.getMetadata().find(name)?.root;
    const schema = this.orm.em.getPlatform().getDefaultSchemaName();
    return this.watched.filter(({ metadata, table }) =>
      root ? metadata.root === root : name === table.table || name === `${table.schema ?? schema}.${table.table}`,
    );
  }

  private wrap(builder: Builder): Builder {
    intercept(builder, 'clone', (proceed, ...args) => this.wrap(proceed(...args)));
    intercept(builder, 'getKnexQuery', (proceed, ...args) => this.follow(proceed(...args), builder));
    intercept(builder, 'execute', (proceed, ...args) =>
      this.execute(builder, {
        method: args[0],
        context: builder.context,
        match: (key) => selectRows(builder, key),
        rewrite: (change) => intercept(builder, 'toQuery', (make) => ({ ...make(), _sql: change(make()._sql) })),
        run: () => proceed(...args),
      }),
    );
    return builder;
  }

  private follow(query: KnexQuery, builder: Builder): KnexQuery {
    if (!KINDS[builder.type ?? ''] || this.builders.has(query)) return query;
    this.builders.set(query, builder);
    // A RETURNING would change what Knex gives the application.
    intercept(query, 'then', (proceed, ...handlers) => {
      const report = (result: unknown): unknown => {
        this.missed(this.watchedAs(builder.mainAlias.entityName), RUN_BY_KNEX);
        return result;
      };
      return proceed(report).then(...handlers);
    });
    return query;
  }

  private async executeKnex(execute: Connection['execute'], args: Parameters<Connection['execute']>) {
    const [query, , method, given] = args;
    const builder = typeof query === 'string' ? undefined : this.builders.get(query);
    if (typeof query === 'string' || !builder) return execute(...args);
    if (!given && query.client.transacting && query.client !== builder.context?.client) {
      this.missed(this.watchedAs(builder.mainAlias.entityName), "a Knex query ran outside its builder's transaction");
    }
    return this.execute(builder, {
      method,
      context: given ?? builder.context,
      match: (key) => {
        const select = Object.assign(query.clone(), { _method: 'select' });
        return execute(select.select(key.map(({ column }) => column)), [], 'all', given) as Promise<Row[]>;
      },
      rewrite: (change) => intercept(query, 'toSQL', (make) => change(make())),
      run: () => execute(...args),
    });
  }

  private execute(builder: Builder, statement: Statement): Promise<unknown> {
    if (builder.type === 'TRUNCATE') return this.truncate(builder, statement);
    const kind =
      KINDS[builder.type ?? ''] ?? Object.entries(SUBQUERY_KINDS).find(([flag]) => builder.flags.has(flag))?.[1];
    const watched = kind ? this.watchedAs(builder.mainAlias.entityName) : [];
    return kind && watched.length > 0 ? this.write(builder, watched, kind, statement) : statement.run();
  }

  private async truncate(builder: Builder, statement: Statement): Promise<unknown> {
    const { entityName } = builder.mainAlias;
    const all = Object.values(this.orm.getMetadata().getAll()) as Metadata[];
    const named = all.filter(({ className, tableName }) => className === entityName || tableName === entityName);
    const emptied = withReferrers(
      [...named, ...this.watchedAs(entityName).map(({ metadata }) => metadata)].map(({ root }) => root),
      this.orm.em.getPlatform().usesCascadeStatement() ? all.map(({ root }) => root) : [],
      ({ props }) => props.filter(isForeignKey).map(({ targetMeta }) => (targetMeta as Metadata).root),
    );
    const found: [WatchedEntity, unknown[][]][] = [];
    for (const each of this.watched.filter(({ metadata }) => emptied.has(metadata.root))) {
      const everyRow = this.driver.createQueryBuilder(each.metadata.className, statement.context);
      found.push([each, await this.selectKeys(everyRow, each)]);
    }
    const result = await statement.run();
    for (const [each, keys] of found) await this.record(statement.context, [each], 'delete', keys);
    return result;
  }

  private async write(builder: Builder, watched: WatchedEntity[], kind: OperationKind, statement: Statement) {
    const given = [builder._data ?? {}].flat().map((row) => keyIn(watched, row));
    const movesKey = kind === 'update' && given[0].some(isGiven);
    // 'get' keeps only the first row of a result.
    const returns = this.orm.em.getPlatform().usesReturningStatement() && statement.method !== 'get';
    const selects = movesKey || (!returns && kind !== 'insert');
    const matched = (selects ? await statement.match(watched[0].table.key) : []).map((row) => keyIn(watched, row));
    const findUpserted = kind === 'insert' && !returns ? this.upsertedKeysFinder(builder, watched) : undefined;
    const displaced = await (findUpserted?.() ?? (kind === 'insert' ? this.selectDisplacedKeys(builder, watched) : []));

    const undo = returns ? statement.rewrite((sql) => this.returningKeys(sql, watched[0])) : undefined;
    const result = await statement.run().finally(undo);
    const outcome: Outcome = Array.isArray(result) ? { rows: result as Row[] } : (result ?? {});

    let keys: unknown[][];
    if (returns) {
      keys = this.returned.take(outcome.rows ?? [], watched[0].table.key.length);
      if (outcome.rows?.length === 0) Object.assign(outcome, { row: undefined, insertId: outcome.insertId ?? 0 });
    } else if (findUpserted) {
      keys = await findUpserted();
    } else if (kind === 'insert') {
      const generated = given.length === 1 ? keyIn(watched, outcome.insertId || (outcome.row ?? outcome)) : [];
      keys = given.map((key) => key.map((value, part) => value ?? generated[part]));
    } else {
      keys = matched.map((key) => key.map((value, part) => given[0][part] ?? value));
    }
    const kept = new Set(displaced.length > 0 ? keys.map((key) => JSON.stringify(key.map(String))) : []);
    const left = displaced.filter((key) => !kept.has(JSON.stringify(key.map(String))) || key.some(types.isDate));
    await this.record(statement.context, watched, 'delete', movesKey ? matched : left);
    await this.record(statement.context, watched, kind, keys);
    return result;
  }

  private returningKeys({ sql, bindings, returning }: Sql, { table }: WatchedEntity): Sql {
    const platform = this.orm.em.getPlatform();
    const selection = this.returned.selection(table.key.map(({ column }) => platform.quoteIdentifier(column)));
    const joint = [returning ?? []].flat().length > 0 ? ',' : ' returning';
    return { sql: `${sql}${joint} ${selection.join(', ')}`, bindings, returning: selection };
  }

  private async selectKeys(builder: Builder, watched: WatchedEntity, where?: Row): Promise<unknown[][]> {
    return (await selectRows(builder, watched.table.key, where)).map((row) => keyIn([watched], row));
  }

  /** For a database without RETURNING: gives what selects the keys of the rows that have an upsert's unique values. */
  private upsertedKeysFinder(builder: Builder, watched: WatchedEntity[]): (() => Promise<unknown[][]>) | undefined {
    if (!builder._onConflict?.length) return undefined;
    const targets = builder._onConflict.flatMap(({ fields }) => (Array.isArray(fields) ? [fields as string[]] : []));
    const uniques = [...uniqueFieldsOf(watched[0].metadata), ...targets];
    const { lookups, unfound } = uniqueLookups([builder._data ?? []].flat(), uniques, (row, field) => row[field]);
    if (lookups.length === 0) return undefined;
    if (unfound > 0) this.missed(watched, UNSEEN_INSERT);
    return async () => {
      const $or = lookups.map((lists) => Object.fromEntries(lists.map(([field, values]) => [field, { $in: values }])));
      return this.selectKeys(builder, watched[0], { $or });
    };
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
    if (!lists) this.missed(watched, UNSEEN_UPSERT);
    if (!lists) return [];
    const where = Object.fromEntries(conflict.map((column, at) => [column, { $in: lists[at] }]));
    return this.selectKeys(builder, watched[0], where);
  }

  /** Takes keys as the database driver has them. */
  private record(
    context: KnexTransaction | undefined,
    watched: WatchedEntity[],
    kind: OperationKind,
    raw: unknown[][],
  ) {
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
    const known = changes.filter(({ keys }) => keys.length > 0);
    return this.transactions.report(context, known);
  }

  private missed(watched: WatchedEntity[], reason: string): void {
    for (const { entity } of watched) this.listener.missed(entity, reason);
  }
}

/** The key columns of the rows that a builder's conditions match. */
function selectRows(builder: Builder, key: readonly SourceKeyPart[], where?: Row): Promise<Row[]> {
  const fields = key.map(({ property, column }) => (builder.mainAlias.metadata ? property : column));
  const select = builder.clone(['_data', '_returning', '_query', '_onConflict']).select(fields);
  for (const flag of Object.keys(SUBQUERY_KINDS)) select.flags.delete(flag);
  select.connectionType = 'write';
  return (where ? select.where(where) : select).execute('all', false) as Promise<Row[]>;
}

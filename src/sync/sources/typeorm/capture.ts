import type { DataSource, EntityMetadata, ObjectLiteral, SelectQueryBuilder } from 'typeorm';
import type { OperationKind } from '../../storages/storage';
import { fingerprint } from '../../mirrors/same-value';
import { intercept } from '../intercept';
import { ReturnedKeys } from '../returned-keys';
import type { ChangeListener, SourceEntity, SourceKey } from '../source';
import { withReferrers } from '../truncation';
import { planInsertLookups } from './inserts';
import { keyColumn, type Column } from './keys';
import { TypeOrmTransactions, type Runner } from './transactions';
import { conflictingValues, overwritesKey, UNSEEN_INSERT, UNSEEN_UPSERT } from '../upserts';
import type { TypeOrmSourceOptions } from './options';

/** The methods through which one builder gives another. */
const DERIVATIONS = [
  'select',
  'insert',
  'update',
  'delete',
  'softDelete',
  'restore',
  'relation',
  'clone',
  'createQueryBuilder',
] as const;

const KINDS: Partial<Record<string, OperationKind>> = {
  insert: 'insert',
  update: 'update',
  restore: 'update',
  'soft-delete': 'update',
  delete: 'delete',
};

const WRITE_IN_CTE = 'a write inside a common table expression gives no keys';

const WITH_RETURNING = new Set(['postgres', 'cockroachdb']);

type Select = SelectQueryBuilder<ObjectLiteral>;
type Rows = Record<string, unknown>[];
type Outcome = { raw: Rows; affected?: number; identifiers?: (ObjectLiteral | undefined)[] };

/** Any of TypeORM's builders, with the protected members that a capture needs. */
type Builder = Record<(typeof DERIVATIONS)[number], () => Builder> & {
  expressionMap: Select['expressionMap'];
  queryRunner?: Runner;
  execute(): Promise<Outcome>;
  getQueryAndParameters(): [string, unknown[]];
  createReturningExpression(type: string): string;
};

/**
 * Finds the keys of every write. TypeORM's events have none for a write by criteria, but all its writes, those of
 * `save` and `remove` too, are query builders of the DataSource. So it is the builders that are wrapped.
 */
export class TypeOrmCapture {
  private readonly returned = new ReturnedKeys();
  private readonly wrapped = new WeakSet<Builder | Runner>();
  /** The builder that made a statement, by the statement's list of parameters. */
  private readonly builders = new WeakMap<object, Builder>();
  /** The rows that the database gave for a write, before any subscriber had a chance to throw. */
  private readonly answers = new WeakMap<Builder, Rows>();
  private readonly transactions: TypeOrmTransactions;
  private readonly undo: (() => void)[];
  private stopped = false;

  constructor(
    private readonly dataSource: DataSource,
    private readonly entities: readonly SourceEntity[],
    private readonly listener: ChangeListener,
    private readonly options: TypeOrmSourceOptions,
  ) {
    this.transactions = new TypeOrmTransactions(listener);
    const builders = dataSource as unknown as { createQueryBuilder(): Builder };
    this.undo = [
      intercept(builders, 'createQueryBuilder', (proceed, ...args) => this.wrap(proceed(...args))),
      intercept(dataSource, 'createQueryRunner', (proceed, ...args) => this.watch(proceed(...args) as Runner)),
    ];
  }

  stop(): void {
    this.stopped = true;
    for (const undo of this.undo) undo();
  }

  /** Entities that inherit from one another share a table. */
  private entitiesIn(tablePath: string | undefined): SourceEntity[] {
    if (this.stopped || tablePath === undefined) return [];
    const table = this.qualify(tablePath);
    return this.entities.filter((entity) => this.qualify(this.metadataOf(entity).tablePath) === table);
  }

  private entitiesWrittenBy({ queryType, mainAlias }: Builder['expressionMap']): SourceEntity[] {
    if (!KINDS[queryType]) return [];
    return this.entitiesIn(mainAlias?.hasMetadata ? mainAlias.metadata.tablePath : mainAlias?.tablePath);
  }

  private qualify(tablePath: string): string {
    const { database, schema, tableName } = this.dataSource.driver.parseTableName(tablePath);
    return `${database}.${schema}.${tableName}`;
  }

  private metadataOf(entity: SourceEntity): EntityMetadata {
    return this.dataSource.getMetadata(entity as new () => object);
  }

  private wrap(builder: Builder): Builder {
    if (this.wrapped.has(builder)) return builder;
    this.wrapped.add(builder);
    for (const name of DERIVATIONS) intercept(builder, name, (proceed, ...args) => this.wrap(proceed(...args)));
    intercept(builder, 'execute', (proceed) => this.execute(builder, proceed));
    intercept(builder, 'getQueryAndParameters', (proceed) => {
      const statement = proceed();
      this.builders.set(statement[1], builder);
      if (builder.queryRunner) this.watch(builder.queryRunner);
      return statement;
    });
    return builder;
  }

  private async execute(builder: Builder, run: () => Promise<Outcome>): Promise<Outcome> {
    const { queryType, valuesSet } = builder.expressionMap;
    const kind = KINDS[queryType];
    const entities = this.entitiesWrittenBy(builder.expressionMap);
    if (!kind || entities.length === 0) return run();

    const metadata = this.metadataOf(entities[0]);
    const record = (recorded: OperationKind, keys: SourceKey[]): Promise<void> =>
      this.record(builder.queryRunner, entities, recorded, keys);
    const keyIn = (values: unknown): unknown[] =>
      metadata.primaryColumns.map((column) => valueIn(builder, values as ObjectLiteral, column));

    const assigned = queryType === 'update' ? keyIn(valuesSet) : [];
    const movesKey = assigned.some((value) => value !== undefined);
    const returns = WITH_RETURNING.has(this.dataSource.options.type);
    const matched = movesKey || (!returns && kind !== 'insert') ? await this.selectKeys(builder.clone(), metadata) : [];
    const findInserted = kind === 'insert' && !returns ? this.insertedKeysFinder(builder, entities) : undefined;
    const displaced = await (findInserted?.() ??
      (kind === 'insert' ? this.selectDisplacedKeys(builder, entities) : []));

    // A subscriber that throws does not undo the statement.
    this.answers.delete(builder);
    const running = returns ? this.runReturningKeys(builder, metadata, run) : run();
    const outcome = await running.catch((): Outcome | Promise<Outcome> => {
      const raw = this.answers.get(builder);
      return raw ? { raw } : running;
    });

    let keys: SourceKey[];
    if (returns) {
      keys = this.takeKeys(outcome.raw ?? [], metadata);
    } else {
      keys =
        kind === 'insert'
          ? (outcome.identifiers ?? []).map((id) => keyIn(id ?? {}))
          : matched.map((key) => key.map((value, part) => (assigned[part] === undefined ? value : assigned[part])));
      const known = keys.filter((key) => key.every((value) => value != null && typeof value !== 'function'));
      if (!findInserted && known.length < Math.max(keys.length, kind === 'insert' ? 1 : (outcome.affected ?? 0))) {
        for (const entity of entities) this.listener.missed(entity, `TypeORM did not give every key of an ${kind}`);
      }
      const found = (await findInserted?.()) ?? [];
      const seen = new Set(found.map(String));
      keys = found.concat(
        known.filter((key) => !seen.has(String(key)) || key.some((part) => typeof part === 'object')),
      );
    }

    const before = movesKey ? matched : displaced;
    if (before.length > 0) {
      const kept = new Set(keys.map(String));
      const left = before.filter((key) => !kept.has(String(key)) || key.some((part) => typeof part === 'object'));
      await record('delete', left);
    }
    await record(kind, keys);
    return running;
  }

  private async runReturningKeys(builder: Builder, metadata: EntityMetadata, run: () => Promise<Outcome>) {
    const undo = intercept(builder, 'createReturningExpression', (proceed, type) =>
      [proceed(type), ...this.selection(metadata)].filter(Boolean).join(', '),
    );
    return run().finally(undo);
  }

  private selection({ primaryColumns }: EntityMetadata): string[] {
    return this.returned.selection(primaryColumns.map((column) => this.dataSource.driver.escape(column.databaseName)));
  }

  private takeKeys(rows: Rows, { primaryColumns }: EntityMetadata): SourceKey[] {
    const { driver } = this.dataSource;
    const parts = primaryColumns.map((column) => keyColumn(this.dataSource, column, this.options));
    return this.returned.take(rows, primaryColumns.length).map((key) =>
      key.map((raw, at): unknown => {
        const value: unknown = driver.prepareHydratedValue(raw, primaryColumns[at]);
        return parts[at].fromApplication?.(value) ?? value;
      }),
    );
  }

  /** For a database without RETURNING, where an insert's own keys are guesses: gives what selects the real ones. */
  private insertedKeysFinder(builder: Builder, entities: SourceEntity[]): (() => Promise<SourceKey[]>) | undefined {
    const metadata = this.metadataOf(entities[0]);
    const { lookups, isComplete } = planInsertLookups(builder.expressionMap, metadata, (row, column) => {
      const value = valueIn(builder, row, column);
      return value == null || typeof value === 'function'
        ? value
        : this.dataSource.driver.preparePersistentValue(value, column);
    });
    if (!isComplete) for (const entity of entities) this.listener.missed(entity, UNSEEN_INSERT);
    if (lookups.length === 0) return undefined;
    return async () => {
      const keys: SourceKey[][] = [];
      for (const lookup of lookups) keys.push(await this.selectKeysAmong(builder, metadata, lookup));
      return [...new Map(keys.flat().map((key) => [fingerprint(key), key])).values()];
    };
  }

  private selectKeysAmong(
    builder: Builder,
    metadata: EntityMetadata,
    lists: [Column, unknown[]][],
  ): Promise<SourceKey[]> {
    const select = this.dataSource.createQueryBuilder(builder.queryRunner).from(metadata.tablePath, 'matched');
    for (const [at, [{ databaseName }, values]] of lists.entries()) {
      select.andWhere(`${this.dataSource.driver.escape(databaseName)} IN (:...values${at})`, {
        [`values${at}`]: values,
      });
    }
    return this.selectKeys(select, metadata);
  }

  /** The keys of the rows that a builder's conditions match. */
  private async selectKeys(builder: Builder | Select, metadata: EntityMetadata): Promise<SourceKey[]> {
    const { queryRunner } = builder as Builder;
    const runner = queryRunner ?? this.dataSource.createQueryRunner('master');
    try {
      const select = (builder as Select).select(this.selection(metadata)).withDeleted().cache(false);
      return this.takeKeys(await select.setQueryRunner(runner).getRawMany(), metadata);
    } finally {
      if (!queryRunner) await runner.release();
    }
  }

  /** The keys that an upsert may replace with those of its new rows. */
  private async selectDisplacedKeys(builder: Builder, entities: SourceEntity[]): Promise<SourceKey[]> {
    const { onUpdate, valuesSet = [] } = builder.expressionMap;
    if (!onUpdate?.overwrite) return [];
    const metadata = this.metadataOf(entities[0]);
    const constraint = metadata.uniques.find(({ name }) => name === onUpdate.conflict);
    const conflict = metadata.columns.filter((column) =>
      Array.isArray(onUpdate.conflict)
        ? onUpdate.conflict.includes(column.databaseName)
        : constraint?.columns.includes(column),
    );
    const names = (columns: Column[]): string[] => columns.map(({ databaseName }) => databaseName);
    if (!overwritesKey(names(metadata.primaryColumns), onUpdate.overwrite, names(conflict))) return [];

    const lists = conflictingValues([valuesSet].flat(), conflict, (row, column) => valueIn(builder, row, column, true));
    if (!lists) for (const entity of entities) this.listener.missed(entity, UNSEEN_UPSERT);
    if (!lists?.[0].length) return [];
    return this.selectKeysAmong(
      builder,
      metadata,
      conflict.map((column, at) => [column, lists[at]]),
    );
  }

  private async record(runner: Runner | undefined, entities: SourceEntity[], kind: OperationKind, keys: SourceKey[]) {
    if (keys.length === 0) return;
    const changes = entities.map((entity) => ({ entity, kind, keys }));
    return this.transactions.report(runner, changes);
  }

  private watch(runner: Runner): Runner {
    if (this.wrapped.has(runner)) return runner;
    this.wrapped.add(runner);
    this.transactions.watch(runner);
    intercept(runner.broadcaster, 'broadcastAfterQueryEvent', (proceed, ...args) => {
      const [, , parameters, succeeded, , answer] = args as unknown[];
      const builder = succeeded ? this.builders.get(parameters as object) : undefined;
      if (builder) this.answered(builder, (answer as { rows?: Rows } | undefined)?.rows ?? []);
      return proceed(...args);
    });
    intercept(runner, 'clearTable', async (proceed, tablePath, ...rest) => {
      const found: [SourceEntity, SourceKey[]][] = [];
      for (const entity of this.entitiesEmptied(tablePath, rest[0]?.cascade)) {
        const metadata = this.metadataOf(entity);
        const everyRow = this.dataSource.createQueryBuilder(runner).from(metadata.target, 'cleared');
        found.push([entity, await this.selectKeys(everyRow, metadata)]);
      }
      await proceed(tablePath, ...rest);
      for (const [entity, keys] of found) await this.record(runner, [entity], 'delete', keys);
    });
    return runner;
  }

  private answered(builder: Builder, rows: Rows): void {
    const { queryType, commonTableExpressions } = builder.expressionMap;
    if (KINDS[queryType]) this.answers.set(builder, rows);
    for (const { queryBuilder } of commonTableExpressions) {
      const written = typeof queryBuilder === 'string' ? [] : this.entitiesWrittenBy(queryBuilder.expressionMap);
      for (const entity of written) this.listener.missed(entity, WRITE_IN_CTE);
    }
  }

  private entitiesEmptied(tablePath: string, cascades: boolean | undefined): SourceEntity[] {
    const all = cascades ? this.dataSource.entityMetadatas : [];
    const pathOf = (metadata: EntityMetadata): string => this.qualify(metadata.tablePath);
    const emptied = withReferrers([this.qualify(tablePath)], all.map(pathOf), (path) =>
      all
        .filter((metadata) => pathOf(metadata) === path)
        .flatMap(({ foreignKeys }) => foreignKeys.map((key) => pathOf(key.referencedEntityMetadata))),
    );
    return this.stopped ? [] : this.entities.filter((entity) => emptied.has(pathOf(this.metadataOf(entity))));
  }
}

/** A builder on a table's name, and not on an entity, has its values by column. */
function valueIn({ expressionMap }: Builder, values: ObjectLiteral, column: Column, transform = false): unknown {
  return expressionMap.mainAlias?.hasMetadata
    ? column.getEntityValue(values, transform)
    : values?.[column.databaseName];
}

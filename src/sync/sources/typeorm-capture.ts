import type { DataSource, EntityMetadata, ObjectLiteral, QueryRunner, SelectQueryBuilder } from 'typeorm';
import type { OperationKind } from '../storages/storage';
import { intercept } from './intercept';
import { ReturnedKeys } from './returned-keys';
import type { ChangeListener, SourceChange, SourceEntity, SourceKey } from './source';
import { conflictingValues, overwritesKey, UNSEEN_UPSERT } from './upserts';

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

const WITH_RETURNING = new Set(['postgres', 'cockroachdb']);

type Select = SelectQueryBuilder<ObjectLiteral>;
type Rows = Record<string, unknown>[];
type Outcome = { raw: Rows; affected?: number; identifiers?: (ObjectLiteral | undefined)[] };
type Runner = QueryRunner & { transactionDepth: number };

/** Any of TypeORM's builders, with the protected members that a capture needs. */
type Builder = Record<(typeof DERIVATIONS)[number], () => Builder> & {
  expressionMap: Select['expressionMap'];
  queryRunner?: Runner;
  execute(): Promise<Outcome>;
  createReturningExpression(type: string): string;
};

/**
 * Finds the keys of every write. TypeORM's events have none for a write by criteria, but all its writes, those of
 * `save` and `remove` too, are query builders of the DataSource. So it is the builders that are wrapped.
 */
export class TypeOrmCapture {
  private readonly returned = new ReturnedKeys();
  private readonly wrapped = new WeakSet<Builder>();
  /** The changes of each open transaction, with the depth of the savepoint that made them. */
  private readonly uncommitted = new WeakMap<Runner, { depth: number; change: SourceChange }[]>();
  private readonly undo: (() => void)[];
  private stopped = false;

  constructor(
    private readonly dataSource: DataSource,
    private readonly entities: readonly SourceEntity[],
    private readonly listener: ChangeListener,
  ) {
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
    if (this.stopped) return [];
    return this.entities.filter((entity) => this.metadataOf(entity).tablePath === tablePath);
  }

  private metadataOf(entity: SourceEntity): EntityMetadata {
    return this.dataSource.getMetadata(entity as new () => object);
  }

  private wrap(builder: Builder): Builder {
    if (this.wrapped.has(builder)) return builder;
    this.wrapped.add(builder);
    for (const name of DERIVATIONS) intercept(builder, name, (proceed, ...args) => this.wrap(proceed(...args)));
    intercept(builder, 'execute', (proceed) => this.execute(builder, proceed));
    return builder;
  }

  private async execute(builder: Builder, run: () => Promise<Outcome>): Promise<Outcome> {
    const { queryType, mainAlias, valuesSet } = builder.expressionMap;
    const kind = KINDS[queryType];
    const entities =
      kind && this.entitiesIn(mainAlias?.hasMetadata ? mainAlias.metadata.tablePath : mainAlias?.tablePath);
    if (!kind || !entities?.length) return run();

    const metadata = this.metadataOf(entities[0]);
    const record = (recorded: OperationKind, keys: SourceKey[]): Promise<void> =>
      this.record(builder.queryRunner, entities, recorded, keys);
    const keyIn = (values: unknown): unknown[] =>
      metadata.primaryColumns.map((column): unknown => column.getEntityValue(values as ObjectLiteral));

    const assigned = queryType === 'update' ? keyIn(valuesSet) : [];
    const movesKey = assigned.some((value) => value !== undefined);
    const returns = WITH_RETURNING.has(this.dataSource.options.type);
    const matched = movesKey || (!returns && kind !== 'insert') ? await this.selectKeys(builder.clone(), metadata) : [];
    const displaced = kind === 'insert' ? await this.selectDisplacedKeys(builder, entities) : [];

    let outcome: Outcome;
    let keys: SourceKey[];
    if (returns) {
      outcome = await this.runReturningKeys(builder, metadata, run);
      keys = this.takeKeys(outcome.raw ?? [], metadata);
    } else {
      outcome = await run();
      keys =
        kind === 'insert'
          ? (outcome.identifiers ?? []).map((id) => keyIn(id ?? {}))
          : matched.map((key) => key.map((value, part) => (assigned[part] === undefined ? value : assigned[part])));
      const known = keys.filter((key) => key.every((value) => value != null && typeof value !== 'function'));
      if (known.length < Math.max(keys.length, kind === 'insert' ? 1 : (outcome.affected ?? 0))) {
        for (const entity of entities) this.listener.missed(entity, `TypeORM did not give every key of an ${kind}`);
      }
      keys = known;
    }

    const before = movesKey ? matched : displaced;
    if (before.length > 0) {
      const kept = new Set(keys.map(String));
      const left = before.filter((key) => !kept.has(String(key)) || key.some((part) => typeof part === 'object'));
      await record('delete', left);
    }
    await record(kind, keys);
    return outcome;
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
    return this.returned
      .take(rows, primaryColumns.length)
      .map((key) => key.map((value, part): unknown => driver.prepareHydratedValue(value, primaryColumns[part])));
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
    const names = (columns: EntityMetadata['columns']): string[] => columns.map(({ databaseName }) => databaseName);
    if (!overwritesKey(names(metadata.primaryColumns), onUpdate.overwrite, names(conflict))) return [];

    const lists = conflictingValues([valuesSet].flat(), conflict, (row, column) => column.getEntityValue(row, true));
    if (!lists) for (const entity of entities) this.listener.missed(entity, UNSEEN_UPSERT);
    if (!lists?.[0].length) return [];
    const select = this.dataSource.createQueryBuilder(builder.queryRunner).from(metadata.tablePath, 'displaced');
    for (const [at, name] of names(conflict).entries())
      select.andWhere(`${this.dataSource.driver.escape(name)} IN (:...values${at})`, { [`values${at}`]: lists[at] });
    return this.selectKeys(select, metadata);
  }

  private async record(runner: Runner | undefined, entities: SourceEntity[], kind: OperationKind, keys: SourceKey[]) {
    if (keys.length === 0) return;
    const changes = entities.map((entity) => ({ entity, kind, keys }));
    if (!runner?.isTransactionActive) return this.listener.committed(changes);
    const held = this.uncommitted.get(this.watch(runner));
    for (const change of changes) held?.push({ depth: runner.transactionDepth, change });
  }

  private watch(runner: Runner): Runner {
    if (this.uncommitted.has(runner)) return runner;
    this.uncommitted.set(runner, []);
    const takeInnermost = (): SourceChange[] => {
      const held = this.uncommitted.get(runner) ?? [];
      const first = held.findIndex(({ depth }) => depth >= runner.transactionDepth);
      return first < 0 ? [] : held.splice(first).map(({ change }) => change);
    };

    intercept(runner, 'commitTransaction', async (proceed) => {
      const depth = runner.transactionDepth - 1;
      if (depth > 0) {
        await proceed();
        for (const held of this.uncommitted.get(runner) ?? []) held.depth = Math.min(held.depth, depth);
        return;
      }
      // A COMMIT that throws may still have happened, and a key too many does no harm.
      await proceed().finally(() => this.listener.committed(takeAll(this.uncommitted.get(runner))));
    });
    intercept(runner, 'rollbackTransaction', (proceed) => {
      takeInnermost();
      return proceed();
    });
    intercept(runner, 'clearTable', async (proceed, tablePath, ...rest) => {
      const entities = this.entitiesIn(tablePath);
      if (entities.length === 0) return proceed(tablePath, ...rest);
      const everyRow = this.dataSource.createQueryBuilder(runner).from(tablePath, 'cleared');
      const keys = await this.selectKeys(everyRow, this.metadataOf(entities[0]));
      await proceed(tablePath, ...rest);
      await this.record(runner, entities, 'delete', keys);
    });
    return runner;
  }
}

function takeAll(held: { change: SourceChange }[] = []): SourceChange[] {
  return held.splice(0).map(({ change }) => change);
}

import type { Connection } from '../connection/connection';
import { DefinitionError, QueryError, ReadonlyError, ValidationError } from '../errors/errors';
import { show } from '../errors/refusal';
import type { EntityMetadata } from '../metadata/entity-metadata';
import type { QueryEnvironment } from '../query/builder/query-state';
import { quoteString } from '../types/names/quoting';
import { entityBehind } from './declare/declaration';
import { declare, hasMinifiedName } from './declare/declare';
import { objectDeclarationOf } from '../metadata/object-declaration';
import { createSql, dropSql } from './definition/ddl';
import { keyOf, labelOf, type ObjectName } from './definition/definition';
import { create } from './diff/change';
import { Planner, type Declared } from './diff/plan/planner';
import { stepOf } from './diff/plan/steps';
import { synchronizeOtherHosts } from './apply/other-hosts';
import { connectionsFor, connectionsOf, route } from './apply/routing';
import { runStatement } from './apply/run-statement';
import { statementFor } from './apply/statement';
import type { RoutedStep, SchemaChange, SchemaPlan, SchemaStep } from './step';
import { changesType, describeStuck, stuckMutations, type StuckMutation } from './apply/stuck-mutations';

/** What `plan` does beside following the entities. */
export interface PlanOptions {
  /** The tables, views and dictionaries to drop, which no entity may declare. */
  readonly drop?: readonly string[];
}

/** A DataSource's tables, views and dictionaries, as its entities declare them and as its servers have them. */
export class Schema {
  /** @param isOwnTable Tells Colonnade's own tables, such as the history of migrations. */
  constructor(
    private readonly environment: QueryEnvironment,
    private readonly entities: () => readonly EntityMetadata[],
    private readonly isOwnTable: (name: string) => boolean = ownTableTest(),
  ) {}

  createTableSql(entity: EntityMetadata): string {
    const connection = this.environment.connections.default;
    return statementFor(this.createSteps(entity, connection)[0].sql, connection);
  }

  createSteps(entity: EntityMetadata, connection: Connection): SchemaStep[] {
    const wanted = declare(entity, this.environment, connection);
    return [stepOf(create(wanted), { entity, wanted })];
  }

  dropSteps(entity: EntityMetadata, connection: Connection): SchemaStep[] {
    const kind = objectDeclarationOf(entity)?.kind === 'dictionary' ? 'DICTIONARY' : 'TABLE';
    const sql = dropSql(
      { kind, database: entity.database, name: entity.tableName },
      connection.features.has('dropSync'),
    );
    const description = `Drop ${entity.tableName}`;
    const table = entity.tableName;
    return [{ sql, description, destructive: true, replicated: false, operation: 'dropTable', entity, table }];
  }

  /** Every step that makes one connection's table match an entity, the destructive ones included. */
  async alterSteps(entity: EntityMetadata, connection: Connection): Promise<SchemaStep[]> {
    const planner = await this.#planner(connection, [entity]);
    const isFront = ['Buffer', 'Distributed'].includes(entity.engine?.name ?? '');
    const conflict = planner.conflicts.find(({ object }) => object.name === entity.tableName);
    if (!isFront || conflict === undefined) return planner.up();
    // Alone, it would take values that the table behind it drops or wraps.
    const behind = entityBehind(entity, this.environment);
    const both = behind && !behind.readonly ? await this.#planner(connection, [behind, entity]) : undefined;
    const steps = both?.conflicts.length === 0 ? both.up() : undefined;
    if (steps && !steps.some((step) => step.destructive && step.entity === behind)) return steps;
    throw new DefinitionError(`${conflict.reason} Alter the table behind ${entity.tableName} first.`);
  }

  async createTable(entity: EntityMetadata): Promise<void> {
    this.#warnIfMinified(entity);
    for (const connection of this.#writableFor(entity, 'createTable')) {
      for (const { sql } of this.createSteps(entity, connection)) await runStatement(sql, connection);
    }
  }

  async dropTable(entity: EntityMetadata): Promise<void> {
    for (const connection of this.#writableFor(entity, 'dropTable')) {
      for (const { sql } of this.dropSteps(entity, connection)) await runStatement(sql, connection);
    }
  }

  async hasTable(entity: EntityMetadata): Promise<boolean> {
    const connection = this.environment.connections.forWrite({ entity });
    const database = quoteString(entity.database ?? connection.database);
    const sql = `SELECT name FROM system.tables WHERE database = ${database} AND name = ${quoteString(entity.tableName)}`;
    return (await connection.rows(sql)).length > 0;
  }

  async plan({ drop = [] }: PlanOptions = {}): Promise<Required<SchemaPlan>> {
    const planners = await this.#readAll('refuse', this.#checkDrops(drop));
    const missing = drop.find((name) => ![...planners.values()].some((planner) => planner.has({ name })));
    if (missing !== undefined)
      throw new DefinitionError(`Cannot drop ${show(missing)}: the database has no such object.`);
    const up = await this.#route(planners, (planner) => planner.up());
    this.#warn(planners, up);
    return { up, down: await this.#route(planners, (planner) => planner.down()), notes: this.#notes(planners) };
  }

  /** What a plan would leave alone, in sentences. */
  async notes(): Promise<string[]> {
    return this.#notes(await this.#readAll('warn', []));
  }

  async diff(): Promise<SchemaChange[]> {
    const { connections } = this.environment;
    return (await this.#route(await this.#readAll('refuse'), (planner) => planner.up())).flatMap(
      ({ sql, destructive, description, explanation, table, ...step }) => {
        // Aliases can differ in their database and their cluster.
        const texts = new Map<string, string[]>();
        for (const alias of step.replicated ? step.aliases.slice(0, 1) : step.aliases) {
          const text = statementFor(sql, connections.get(alias));
          texts.set(text, [...(texts.get(text) ?? []), alias]);
        }
        const about = { destructive, description, ...(explanation && { explanation }), table };
        return [...texts].map(([text, aliases]) => ({ sql: text, ...about, aliases }));
      },
    );
  }

  async synchronize(): Promise<void> {
    const { connections } = this.environment;
    const isReadonly = connections.all.every(({ readonly }) => readonly);
    if (isReadonly && this.#managed().length > 0) connections.default.assertWritable('synchronize the schema');
    const planners = await this.#readAll('warn');
    const safe = await this.#route(planners, (planner) => planner.safe());
    this.#warn(planners, safe);
    for (const step of safe) {
      for (const connection of connectionsFor(connections, step)) await runStatement(step.sql, connection);
    }
    for (const connection of connections.all.filter(({ cluster }) => cluster !== undefined)) {
      const mayCreate = (entity: EntityMetadata): boolean =>
        connections.forMigration({ entity, operation: 'createTable', replicated: false }).includes(connection);
      const own = this.#managed().filter(mayCreate);
      await synchronizeOtherHosts(
        connection,
        own.map(({ database, tableName }) => ({ database, name: tableName })),
      );
    }
    const done = new Set(safe.map(({ sql }) => sql));
    const held = (await this.#route(planners, (planner) => planner.up())).filter(({ sql }) => !done.has(sql));
    if (held.length === 0) return;
    const reasons = [...new Set(held.flatMap(({ explanation }) => explanation ?? []))];
    connections.logger.warn(
      { steps: held.map(({ description }) => description), reasons },
      'synchronize never drops or narrows, and left these steps for a migration',
    );
  }

  #warnIfMinified(entity: EntityMetadata): void {
    if (!hasMinifiedName(entity)) return;
    this.environment.connections.logger.warn(
      { entity: entity.name, table: entity.tableName },
      "a table is named after a class whose name looks minified, and may change with each build: name it with @Table('name')",
    );
  }

  #warn(planners: ReadonlyMap<string, Planner>, steps: readonly SchemaStep[]): void {
    for (const [alias, { warnings }] of planners) {
      for (const warning of warnings) this.environment.connections.logger.warn({ alias }, warning);
    }
    const created = steps.flatMap(({ operation, entity }) => (operation === 'createTable' ? (entity ?? []) : []));
    for (const entity of new Set(created)) this.#warnIfMinified(entity);
  }

  #notes(planners: ReadonlyMap<string, Planner>): string[] {
    const names = [...new Set([...planners.values()].flatMap(({ undeclared }) => undeclared))].filter(
      (name) => !this.isOwnTable(name) && !this.entities().some(({ tableName }) => tableName === name),
    );
    const fix = 'Drop one with --drop, or give its name to the renamedFrom of its entity.';
    return names.length === 0 ? [] : [`No entity declares ${names.join(', ')}. ${fix}`];
  }

  #checkDrops(drop: readonly string[]): ObjectName[] {
    if (!Array.isArray(drop) || drop.some((name) => typeof name !== 'string'))
      throw new ValidationError(`drop must be a list of names, not ${show(drop)}.`);
    const { database: own } = this.environment.connections.default;
    return [...new Set<string>(drop)].map((name) => {
      const entity = this.entities().find(({ tableName, database = own }) => tableName === name && database === own);
      if (entity)
        throw new DefinitionError(`Cannot drop ${name}: ${entity.name} declares it. Remove that entity first.`);
      if (this.isOwnTable(name) && !/^colonnade_(old|new)_/.test(name))
        throw new DefinitionError(`Cannot drop ${name}: it is one of Colonnade's own tables.`);
      return { name };
    });
  }

  async #route(
    planners: ReadonlyMap<string, Planner>,
    stepsOf: (planner: Planner) => SchemaStep[] | Promise<SchemaStep[]>,
  ): Promise<RoutedStep[]> {
    const lists = new Map<string, SchemaStep[]>();
    for (const [alias, planner] of planners) lists.set(alias, await stepsOf(planner));
    return route(this.environment.connections, lists);
  }

  #managed(): EntityMetadata[] {
    return this.entities().filter(({ readonly, tableName }) => !readonly && !this.isOwnTable(tableName));
  }

  #writableFor(entity: EntityMetadata, operation: 'createTable' | 'dropTable'): Connection[] {
    const { connections } = this.environment;
    const action = `${operation === 'createTable' ? 'create' : 'drop'} ${entity.tableName}`;
    if (entity.readonly) throw new ReadonlyError(`Cannot ${action}: ${entity.name} is read-only.`);
    const chosen = connections.forMigration({ entity, operation, replicated: false });
    if (chosen.length === 0) connections.forWrite({ entity }).assertWritable(action);
    return chosen;
  }

  /** @param onStuck What to do about a column whose conversion is stuck: it has its new type, and cannot be read. */
  async #readAll(onStuck: 'refuse' | 'warn', drop?: readonly ObjectName[]): Promise<Map<string, Planner>> {
    const { connections } = this.environment;
    const entities = this.#managed();
    const holders = new Map(entities.map((entity) => [entity, connectionsOf(connections, entity)]));
    const planners = new Map<string, Planner>();
    const droppers = drop?.length ? connections.forMigration({ operation: 'dropTable', replicated: false }) : [];
    for (const connection of connections.all) {
      const own = entities.filter((entity) => holders.get(entity)!.includes(connection));
      const listsObjects = drop !== undefined && entities.length === 0 && connection === connections.default;
      if (own.length === 0 && !droppers.includes(connection) && !listsObjects) continue;
      planners.set(connection.alias, await this.#planner(connection, own, drop));
      const stuck = own.length > 0 && (await stuckConversion(connection, own));
      if (stuck && onStuck === 'refuse') throw new QueryError(describeStuck(stuck, connection));
      if (stuck)
        connections.logger.warn(
          { alias: connection.alias, table: stuck.table, mutation: stuck.id },
          'the conversion of a column is stuck: diffSchema() says how to end it',
        );
    }
    return planners;
  }

  async #planner(
    connection: Connection,
    entities: readonly EntityMetadata[],
    drop?: readonly ObjectName[],
  ): Promise<Planner> {
    // An alias that was down at the start has not told its version yet.
    if (!connection.isReady) await connection.rows('SELECT 1');
    const declared = new Map<string, Declared>();
    for (const entity of entities) {
      const wanted = declare(entity, this.environment, connection);
      const other = declared.get(keyOf(wanted));
      if (other === undefined) declared.set(keyOf(wanted), { entity, wanted });
      else if (createSql(other.wanted) !== createSql(wanted)) {
        throw new DefinitionError(
          `${other.entity.name} and ${entity.name} declare ${labelOf(wanted)} differently. ` +
            'Give one another name, mark it readonly, or leave it out of entities.',
        );
      }
    }
    const isProtected = (object: ObjectName): boolean =>
      this.entities().some(
        ({ readonly, tableName, database = connection.database }) =>
          readonly && tableName === object.name && database === (object.database ?? connection.database),
      );
    return Planner.read(connection, [...declared.values()], { drop, isProtected });
  }
}

async function stuckConversion(
  connection: Connection,
  entities: readonly EntityMetadata[],
): Promise<StuckMutation | undefined> {
  const databaseOf = (entity: EntityMetadata): string => entity.database ?? connection.database;
  const databases = [...new Set(entities.map(databaseOf))].map(quoteString);
  const isDeclared = ({ database, table }: StuckMutation): boolean =>
    entities.some((entity) => entity.tableName === table && databaseOf(entity) === database);
  return (await stuckMutations(`database IN (${databases.join(', ')})`, connection))
    .filter(changesType)
    .find(isDeclared);
}

/** Tells the tables that Colonnade keeps for itself. */
export function ownTableTest(history?: string): (name: string) => boolean {
  return (name) =>
    name.startsWith('colonnade_') || name === history || (history !== undefined && name === `${history}_lock`);
}

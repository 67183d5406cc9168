import type { Connection } from '../connection/connection';
import { DefinitionError, QueryError, ReadonlyError } from '../errors/errors';
import type { EntityMetadata } from '../metadata/entity-metadata';
import type { QueryEnvironment } from '../query/run/runner';
import { quoteString } from '../types/names/quoting';
import { declare } from './declare/declare';
import { objectDeclarationOf } from '../metadata/object-declaration';
import { createSql, dropSql } from './definition/ddl';
import { keyOf, labelOf } from './definition/definition';
import { create } from './diff/change';
import { Planner, stepOf, type Declared } from './diff/planner';
import { synchronizeOtherHosts } from './apply/other-hosts';
import { connectionsFor, connectionsOf, route } from './apply/routing';
import { runStatement } from './apply/run-statement';
import { statementFor } from './apply/statement';
import type { RoutedStep, SchemaChange, SchemaPlan, SchemaStep } from './step';
import { changesType, describeStuck, stuckMutations, type StuckMutation } from './apply/stuck-mutations';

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
    return [stepOf(create(declare(entity, this.environment, connection)), entity)];
  }

  dropSteps(entity: EntityMetadata, connection: Connection): SchemaStep[] {
    const kind = objectDeclarationOf(entity)?.kind === 'dictionary' ? 'DICTIONARY' : 'TABLE';
    const sql = dropSql(
      { kind, database: entity.database, name: entity.tableName },
      connection.features.has('dropSync'),
    );
    const description = `Drop ${entity.tableName}`;
    return [{ sql, description, destructive: true, replicated: false, operation: 'dropTable', entity }];
  }

  /** Every step that makes one connection's table match an entity, the destructive ones included. */
  async alterSteps(entity: EntityMetadata, connection: Connection): Promise<SchemaStep[]> {
    return (await this.#planner(connection, [entity])).up();
  }

  async createTable(entity: EntityMetadata): Promise<void> {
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

  async plan(): Promise<SchemaPlan> {
    const stepsOf = await this.#readAll('refuse');
    return { up: stepsOf('up'), down: stepsOf('down') };
  }

  async diff(): Promise<SchemaChange[]> {
    const { connections } = this.environment;
    return (await this.#readAll('refuse'))('up').flatMap(
      ({ sql, destructive, description, explanation, entity, ...step }) => {
        // Aliases can differ in their database and their cluster.
        const texts = new Map<string, string[]>();
        for (const alias of step.replicated ? step.aliases.slice(0, 1) : step.aliases) {
          const text = statementFor(sql, connections.get(alias));
          texts.set(text, [...(texts.get(text) ?? []), alias]);
        }
        const about = { destructive, description, ...(explanation && { explanation }), table: entity.tableName };
        return [...texts].map(([text, aliases]) => ({ sql: text, ...about, aliases }));
      },
    );
  }

  async synchronize(): Promise<void> {
    const { connections } = this.environment;
    const isReadonly = connections.all.every(({ readonly }) => readonly);
    if (isReadonly && this.#managed().length > 0) connections.default.assertWritable('synchronize the schema');
    const stepsOf = await this.#readAll('warn');
    const safe = stepsOf('safe');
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
    const held = stepsOf('up').filter(({ sql }) => !done.has(sql));
    if (held.length === 0) return;
    connections.logger.warn(
      { steps: held.map(({ description }) => description) },
      'synchronize never drops or narrows, and left these steps for a migration',
    );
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
  async #readAll(onStuck: 'refuse' | 'warn'): Promise<(direction: 'up' | 'safe' | 'down') => RoutedStep[]> {
    const { connections } = this.environment;
    const entities = this.#managed();
    const holders = new Map(entities.map((entity) => [entity, connectionsOf(connections, entity)]));
    const planners: [string, Planner][] = [];
    for (const connection of connections.all) {
      const own = entities.filter((entity) => holders.get(entity)!.includes(connection));
      if (own.length === 0) continue;
      planners.push([connection.alias, await this.#planner(connection, own)]);
      const stuck = await stuckConversion(connection, own);
      if (stuck && onStuck === 'refuse') throw new QueryError(describeStuck(stuck, connection));
      if (stuck)
        connections.logger.warn(
          { alias: connection.alias, table: stuck.table, mutation: stuck.id },
          'the conversion of a column is stuck: diffSchema() says how to end it',
        );
    }
    return (direction) =>
      route(connections, new Map(planners.map(([alias, planner]) => [alias, planner[direction]()])));
  }

  async #planner(connection: Connection, entities: readonly EntityMetadata[]): Promise<Planner> {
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
    return Planner.read(connection, [...declared.values()]);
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

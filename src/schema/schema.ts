import type { Connection } from '../connection/connection';
import type { EntityMetadata } from '../metadata/entity-metadata';
import type { QueryEnvironment } from '../query/runner';
import { quoteString } from '../types/quoting';
import { declare } from './declare/declare';
import { createSql, dropSql } from './definition/ddl';
import { runStatement, statementFor } from './statement';
import type { SchemaStep } from './step';

/** A DataSource's tables, views and dictionaries, as its entities declare them and as its servers have them. */
export class Schema {
  constructor(
    private readonly environment: QueryEnvironment,
    private readonly entities: () => readonly EntityMetadata[],
  ) {}

  createTableSql(entity: EntityMetadata): string {
    const connection = this.environment.connections.default;
    return statementFor(this.createSteps(entity, connection)[0].sql, connection);
  }

  createSteps(entity: EntityMetadata, connection: Connection): SchemaStep[] {
    const sql = createSql(declare(entity, this.environment, connection));
    const description = `Create ${entity.tableName}`;
    return [{ sql, description, destructive: false, replicated: false, operation: 'createTable', entity }];
  }

  dropSteps(entity: EntityMetadata, connection: Connection): SchemaStep[] {
    const object = { kind: 'TABLE', database: entity.database, name: entity.tableName } as const;
    const sql = dropSql(object, connection.features.has('dropSync'));
    const description = `Drop ${entity.tableName}`;
    return [{ sql, description, destructive: true, replicated: false, operation: 'dropTable', entity }];
  }

  async createTable(entity: EntityMetadata): Promise<void> {
    this.environment.connections.default.assertWritable(`create ${entity.tableName}`);
    for (const connection of this.environment.connections.forMigration({
      entity,
      operation: 'createTable',
      replicated: false,
    })) {
      for (const { sql } of this.createSteps(entity, connection)) await runStatement(sql, connection);
    }
  }

  async dropTable(entity: EntityMetadata): Promise<void> {
    this.environment.connections.default.assertWritable(`drop ${entity.tableName}`);
    for (const connection of this.environment.connections.forMigration({
      entity,
      operation: 'dropTable',
      replicated: false,
    })) {
      for (const { sql } of this.dropSteps(entity, connection)) await runStatement(sql, connection);
    }
  }

  async hasTable(entity: EntityMetadata): Promise<boolean> {
    const connection = this.environment.connections.forWrite({ entity });
    const database = quoteString(entity.database ?? connection.database);
    const sql = `SELECT name FROM system.tables WHERE database = ${database} AND name = ${quoteString(entity.tableName)}`;
    return (await connection.rows(sql)).length > 0;
  }

  async synchronize(): Promise<void> {
    for (const entity of this.entities()) if (!entity.readonly) await this.createTable(entity);
  }
}

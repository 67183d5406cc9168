import type { MikroORM } from '@mikro-orm/core';
import { DefinitionError } from '../../../index';
import type { PostgresReadOptions } from '../../postgres/reading';
import { OUTBOX_TABLES } from '../../storages/outbox/schema';
import { runAfter } from '../intercept';
import { MikroOrmCapture } from './capture';
import type { WatchedEntity } from './keys';
import { allMetadata, findMetadata, isVersion7, mikroOrmTable } from './table';
import type { ChangeListener, SourceEntity, SourceTable, SyncSource } from '../source';

/** What `MikroORM.init` gives, described so that this package's types compile without MikroORM. */
export interface MikroOrmInstance {
  readonly em: object;
  readonly config: object;
  getMetadata(): object;
}

/** A schema update drops the tables that it does not know, and from version 7 the triggers too. */
function spareOutbox(orm: MikroORM): void {
  const generator = orm.config.get('schemaGenerator');
  generator.skipTables = [...new Set([...(generator.skipTables ?? []), ...Object.values(OUTBOX_TABLES)])];
  // An application that declares triggers of its own needs their changes seen.
  const hasTriggers = allMetadata(orm).some((each) => (each as { triggers?: unknown[] }).triggers?.length);
  if (isVersion7(orm) && !hasTriggers) Object.assign(generator, { ignoreTriggers: true });
}

/** Syncs from the entities of a MikroORM instance on a SQL database. Version 7 needs `PostgresOutboxStorage`. */
export class MikroOrmSource implements SyncSource {
  readonly #orm: MikroORM;
  readonly #options: PostgresReadOptions;

  constructor(orm: MikroOrmInstance, options: PostgresReadOptions = {}) {
    if (typeof orm?.getMetadata !== 'function' || !orm.em) {
      throw new DefinitionError(
        'MikroOrmSource takes the result of await MikroORM.init(…), not an EntityManager or a promise.',
      );
    }
    this.#orm = orm as MikroORM;
    this.#options = options;
    spareOutbox(this.#orm);
  }

  getTable(entity: SourceEntity): SourceTable | undefined {
    return this.#describe(entity)[0]?.table;
  }

  capture(entities: readonly SourceEntity[], listener: ChangeListener): () => void {
    if (entities.length === 0) return () => undefined;
    if (isVersion7(this.#orm)) {
      throw new DefinitionError(
        'The writes of MikroORM 7 cannot be captured in the application. Use PostgresOutboxStorage, whose triggers see them.',
      );
    }
    const watched = entities.flatMap((entity) => this.#describe(entity));
    const capture = new MikroOrmCapture(this.#orm, watched, listener);
    return () => capture.stop();
  }

  afterMigrations(callback: () => Promise<void>): () => void {
    return runAfter(this.#orm.migrator, 'up', callback);
  }

  #describe(entity: SourceEntity): WatchedEntity[] {
    const metadata = findMetadata(this.#orm, entity);
    return metadata ? [{ entity, metadata, table: mikroOrmTable(this.#orm, metadata, this.#options) }] : [];
  }
}

import type { MikroORM } from '@mikro-orm/core';
import { DefinitionError } from '../../../index';
import { runAfter } from '../intercept';
import { MikroOrmCapture } from './capture';
import type { WatchedEntity } from './keys';
import { mikroOrmTable, type Metadata } from './table';
import type { ChangeListener, SourceEntity, SourceTable, SyncSource } from '../source';

/** What `MikroORM.init` gives, described so that this package's types compile without MikroORM. */
export interface MikroOrmInstance {
  readonly em: object;
  readonly config: object;
  getMetadata(): object;
}

/** Syncs from the entities of a MikroORM instance on a SQL database. */
export class MikroOrmSource implements SyncSource {
  readonly #orm: MikroORM;

  constructor(orm: MikroOrmInstance) {
    if (typeof orm?.getMetadata !== 'function' || !orm.em) {
      throw new DefinitionError(
        'MikroOrmSource takes the result of await MikroORM.init(…), not an EntityManager or a promise.',
      );
    }
    this.#orm = orm as MikroORM;
  }

  getTable(entity: SourceEntity): SourceTable | undefined {
    return this.#describe(entity)[0]?.table;
  }

  capture(entities: readonly SourceEntity[], listener: ChangeListener): () => void {
    const watched = entities.flatMap((entity) => this.#describe(entity));
    const capture = new MikroOrmCapture(this.#orm, watched, listener);
    return () => capture.stop();
  }

  afterMigrations(callback: () => Promise<void>): () => void {
    return runAfter(this.#orm.getMigrator(), 'up', callback);
  }

  #describe(entity: SourceEntity): WatchedEntity[] {
    // An EntitySchema has its class, made up if need be, in `meta`.
    const target = (entity as { meta?: Metadata }).meta?.class ?? entity;
    const all = Object.values(this.#orm.getMetadata().getAll()) as Metadata[];
    const metadata = all.find((each) => each.class === target);
    return metadata ? [{ entity, metadata, table: mikroOrmTable(this.#orm, metadata) }] : [];
  }
}

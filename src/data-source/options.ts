import type { ConnectionSet } from '../connection/connection-set';
import type { ConnectionSetOptions } from '../connection/options/options';
import type { NamingStrategy } from '../metadata/naming';
import type { MigrationOptions } from '../migrations/options';
import type { EntityClass } from '../sql/expressions/nodes';

/** Where a DataSource connects, and what it looks after there. */
export interface DataSourceOptions extends ConnectionSetOptions, MigrationOptions {
  /** What is synchronized, diffed and synced: classes, or globs of the files that export them. */
  readonly entities?: readonly (EntityClass | string)[];
  /** Names the tables and columns that have no `name` of their own. */
  readonly namingStrategy?: NamingStrategy;
  /** Has `initialize()` create and add what the entities declare. It never drops or narrows. */
  readonly synchronize?: boolean;
}

/** Replaces the DataSource's options of these names for one `initialize()`. */
export type InitializeOptions = Pick<DataSourceOptions, 'synchronize' | 'migrationsRun'>;

export const OWN_KEYS = [
  'entities',
  'namingStrategy',
  'synchronize',
  'migrations',
  'migrationsRun',
  'migrationsTableName',
  'migrationsTableEngine',
  'migrationsAllowMissing',
  'migrationsLock',
] as const satisfies readonly (keyof DataSourceOptions)[];

export type OwnOptions = Pick<DataSourceOptions, (typeof OWN_KEYS)[number]>;

/** Parts the options of the connections, which hold the credentials, from the rest. */
export function splitOptions(options: DataSourceOptions): [OwnOptions, ConnectionSetOptions] {
  const isOwn = ([key]: [string, unknown]): boolean => (OWN_KEYS as readonly string[]).includes(key);
  const entries = Object.entries(options);
  return [Object.fromEntries(entries.filter(isOwn)), Object.fromEntries(entries.filter((entry) => !isOwn(entry)))];
}

/** @internal Stands in for the options of the DataSource that `session` makes. */
export class SessionOf<Parent> {
  constructor(
    readonly parent: Parent,
    readonly connections: ConnectionSet,
  ) {}
}

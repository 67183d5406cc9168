/** Migrations as imports. Make one with `defineMigrations`. */
export interface MigrationList {
  readonly [Symbol.toStringTag]: 'MigrationList';
  /** Each migration, by the name of its file without the extension. */
  readonly migrations: Readonly<Record<string, unknown>>;
  /** Where new migrations are written. */
  readonly folder?: string | URL;
}

/** A migration as SQL: what its `.up.sql` and its `.down.sql` would hold. */
export interface SqlMigration {
  readonly up: string;
  readonly down?: string;
}

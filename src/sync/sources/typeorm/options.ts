import type { PostgresReadOptions } from '../../postgres/reading';

/** Options of `TypeOrmSource`. They matter on PostgreSQL alone. */
export interface TypeOrmSourceOptions extends PostgresReadOptions {
  /**
   * How a `timestamp` without a time zone is read. Choose `'local'` if the application writes it in the zone of its
   * process, and every worker has that zone. Default: `'utc'`.
   */
  readonly timestamps?: 'utc' | 'local';
}

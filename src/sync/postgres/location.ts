/**
 * SQL for a text that identifies a table on a running server. A standby and a restored copy have the same oids as the
 * original, but another start time.
 */
export const locationOf = (relation: string): string =>
  `(SELECT extract(epoch FROM pg_postmaster_start_time()) || '/' || oid || '/' || to_regclass(${relation})::oid
    FROM pg_database WHERE datname = current_database())`;

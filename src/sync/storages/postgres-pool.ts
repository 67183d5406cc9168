/** Something that runs a PostgreSQL statement. */
export interface PostgresQueryable {
  query(text: string, values?: unknown[]): Promise<{ rows: unknown[] }>;
}

/** The part of a pg `PoolClient` that the storage uses. */
export interface PostgresClient extends PostgresQueryable {
  on(event: 'error', listener: () => void): unknown;
  off(event: 'error', listener: () => void): unknown;
  release(destroy?: boolean): void;
}

/** The part of a pg `Pool` that the storage uses. */
export interface PostgresPool extends PostgresQueryable {
  connect(): Promise<PostgresClient>;
}

/** Select every column as text: applications change pg's type parsers for the whole process. */
export async function selectText(
  queryable: PostgresQueryable,
  text: string,
  values: unknown[],
): Promise<Record<string, string>[]> {
  return (await queryable.query(text, values)).rows as Record<string, string>[];
}

export async function inTransaction<Result>(
  pool: PostgresPool,
  settings: string,
  work: (client: PostgresQueryable) => Promise<Result>,
): Promise<Result> {
  const client = await pool.connect();
  // A lost connection rejects the statement, and also emits an event that would otherwise end the process.
  const ignore = (): void => undefined;
  client.on('error', ignore);
  let broken = false;
  try {
    await client.query(`BEGIN ISOLATION LEVEL READ COMMITTED; ${settings}`);
    const result = await work(client);
    await client.query('COMMIT');
    return result;
  } catch (error) {
    await client.query('ROLLBACK').catch(() => (broken = true));
    throw error;
  } finally {
    if (!broken) client.off('error', ignore);
    client.release(broken);
  }
}

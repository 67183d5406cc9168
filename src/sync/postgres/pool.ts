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

/** The SQLSTATE of a failure, if PostgreSQL gave one. */
export function sqlStateOf(error: unknown): string {
  const { code } = Object(error) as { code?: unknown };
  return typeof code === 'string' ? code : '';
}

const guarded = new WeakSet<object>();

/** When PostgreSQL restarts, a pool emits an error for each idle connection. Unheard, that ends the process. */
export function outliveRestarts(pool: object): void {
  const emitter = Object(pool) as { on?: (event: 'error', listener: () => void) => unknown };
  if (guarded.has(emitter)) return;
  guarded.add(emitter);
  emitter.on?.('error', () => undefined);
}

/**
 * @param opening Begins the transaction.
 * @param signal Closes the connection, which is the only way out of a statement that gets no answer.
 */
export async function inTransaction<Client extends PostgresClient, Result>(
  pool: { connect(): Promise<Client> },
  opening: string,
  work: (client: Client) => Promise<Result>,
  signal?: AbortSignal,
): Promise<Result> {
  const client = await pool.connect();
  // A lost connection rejects the statement, and also emits an event that would otherwise end the process.
  const ignore = (): void => undefined;
  client.on('error', ignore);
  let isBroken = false;
  const close = (): void => {
    if (!isBroken) client.release((isBroken = true));
  };
  signal?.addEventListener('abort', close);
  try {
    signal?.throwIfAborted();
    await client.query(opening);
    const result = await work(client);
    await client.query('COMMIT');
    return result;
  } catch (error) {
    await client.query('ROLLBACK').catch(close);
    throw error;
  } finally {
    signal?.removeEventListener('abort', close);
    if (!isBroken) {
      client.off('error', ignore);
      client.release();
    }
  }
}

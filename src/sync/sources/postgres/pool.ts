import type { PostgresClient } from '../../postgres/pool';

/** The part of a pg `PoolClient` that `PostgresSource` uses. */
export interface PostgresSourceClient extends PostgresClient {
  query(text: string, values?: unknown[]): Promise<{ rows: unknown[] }>;
  query(config: {
    text: string;
    values: unknown[];
    rowMode: 'array';
    types: { getTypeParser(): (text: string) => string };
  }): Promise<{ rows: unknown[] }>;
}

/** The part of a pg `Pool` that `PostgresSource` uses. */
export interface PostgresSourcePool {
  connect(): Promise<PostgresSourceClient>;
}

export type Texts = (string | null)[];

const asText = (text: string): string => text;
const UNPARSED = { getTypeParser: () => asText };

/** Gives PostgreSQL's own text for each value, whatever parsers the application has given to pg. */
export async function selectTexts(client: PostgresSourceClient, text: string, values: unknown[]): Promise<Texts[]> {
  return (await client.query({ text, values, rowMode: 'array', types: UNPARSED })).rows as Texts[];
}

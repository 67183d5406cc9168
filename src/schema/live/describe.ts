import type { Connection } from '../../connection/connection';
import { QueryError } from '../../errors/errors';
import { expand, settingsFor } from '../apply/statement';

/** The type of each column of a result, in their order. */
export type ResultColumns = ReadonlyMap<string, string>;

/** Gives the columns of a query without running it, or the server's reason for refusing it. */
export type Describe = (query: string) => Promise<ResultColumns | QueryError>;

/** The server may spread a named Tuple over several lines. */
const onOneLine = (type: string): string => type.replace(/\(\n\s*/g, '(').replace(/\n\s*/g, ' ');

/** Asks a server about each query once. */
export function describer(connection: Connection): Describe {
  const answers = new Map<string, ReturnType<Describe>>();
  const ask: Describe = async (query) => {
    const sql = `DESCRIBE (${expand(query, connection.database)}\n)`;
    try {
      const rows = await connection.rows<{ name: string; type: string }>(sql, {
        settings: settingsFor(sql, connection),
      });
      return new Map(rows.map(({ name, type }) => [name, onOneLine(type)]));
    } catch (error) {
      if (error instanceof QueryError) return error;
      throw error;
    }
  };
  return (query) => answers.get(query) ?? answers.set(query, ask(query)).get(query)!;
}

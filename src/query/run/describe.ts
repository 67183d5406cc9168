import type { Compile } from '../../connection/calls/call';
import { kindOf, withoutSemicolon } from '../../connection/calls/statement-kind';
import { ValidationError } from '../../errors/errors';
import { plainRows } from '../../native/rows';
import type { QueryEnvironment } from '../builder/query-state';
import type { PreparedQuery } from './prepared';

/** A column of a query's result. */
export interface ResultColumn {
  readonly name: string;
  /** ClickHouse's name for its type, such as `Array(String)`. */
  readonly type: string;
}

interface DescribedColumn extends ResultColumn {
  readonly is_subcolumn?: number;
}

/** The columns that a query would give. The server analyses it, but does not run it. */
export async function describeQuery(
  { connections }: QueryEnvironment,
  { route, compile, options }: PreparedQuery,
): Promise<ResultColumn[]> {
  const describe: Compile = (connection) => {
    const { text, redacted, tables } = withoutSemicolon(compile(connection));
    const { isQuery, operation } = kindOf(text);
    if (!isQuery) throw new ValidationError(`describe takes one SELECT, not ${operation}.`);
    // A comment may end the text.
    return { text: `DESCRIBE TABLE (${text}\n)`, redacted: `DESCRIBE TABLE (${redacted})`, tables };
  };
  let rows: DescribedColumn[] = [];
  const onRestart = (): void => void (rows = []);
  for await (const block of connections.read(route, describe, { ...options, onRestart })) {
    rows = rows.concat(plainRows(block) as unknown as DescribedColumn[]);
  }
  // The server spreads a named tuple over several lines.
  const oneLine = (type: string): string => type.replace(/\(\n */g, '(').replace(/,\n */g, ', ');
  return rows.filter(({ is_subcolumn }) => !is_subcolumn).map(({ name, type }) => ({ name, type: oneLine(type) }));
}

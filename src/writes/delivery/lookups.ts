import type { Connection } from '../../connection/connection';
import type { CallOptions } from '../../connection/options/call-options';
import { warnOnce } from '../../connection/settings/statement-settings';
import { QueryError } from '../../errors/errors';
import { quoteString } from '../../types/names/quoting';
import type { TableName } from './table-definition';

export const labelOf = ({ database, name }: TableName): string => `${database}.${name}`;

/** A condition for one table, in a system table whose column `column` holds the names of tables. */
export function isTable({ database, name }: TableName, column: 'name' | 'table'): string {
  return `database = ${quoteString(database)} AND ${column} = ${quoteString(name)}`;
}

/** Logs that the server refused a look-up that an insert can do without. Any other failure is thrown. */
export function noteRefusal(connection: Connection, error: unknown, lookup: string, consequence: string): void {
  if (!(error instanceof QueryError) || error.code === undefined) throw error;
  const { code, codeName } = error;
  warnOnce(connection, { lookup, consequence, error: { type: error.name, code, codeName } }, 'look-up was refused');
}

/** The options of an insert that its look-ups need too. */
export function lookupOptions({ role, quotaKey }: CallOptions, more: CallOptions = {}): CallOptions {
  return { role, quotaKey, isNested: true, ...more };
}

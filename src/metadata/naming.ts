import { DefinitionError } from '../errors/errors';
import { show } from '../errors/refusal';

/** Names the tables and columns that have no `name` of their own. */
export type NamingStrategy =
  | 'snake_case'
  | {
      tableName?(className: string): string;
      columnName?(property: string): string;
    };

export type Naming = Required<Exclude<NamingStrategy, string>>;

/** `userID` becomes `user_id`, and `HTTPRequest` becomes `http_request`. */
export function snakeCase(name: string): string {
  return name.replace(/(?<=[\p{Ll}\d])(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll})/gu, '_').toLowerCase();
}

export function resolveNaming(strategy: NamingStrategy = {}): Naming {
  if (strategy === 'snake_case') return { tableName: snakeCase, columnName: snakeCase };
  const isEmpty = typeof strategy === 'object' && strategy !== null && Object.keys(strategy).length === 0;
  if (!isEmpty && typeof strategy?.tableName !== 'function' && typeof strategy?.columnName !== 'function') {
    throw new DefinitionError(
      `namingStrategy is 'snake_case' or an object with tableName() or columnName(), not ${show(strategy)}.`,
    );
  }
  return {
    tableName: (className) => strategy.tableName?.(className) ?? className.toLowerCase(),
    columnName: (property) => strategy.columnName?.(property) ?? property,
  };
}

/** @param what Starts the sentence of the error, as in `The name of Visit's table`. */
export function checkName(what: string, name: unknown): string {
  if (typeof name === 'string' && name !== '' && name.isWellFormed() && !name.includes('\0')) return name;
  throw new DefinitionError(`${what} must be text that is not empty, not ${show(name)}.`);
}

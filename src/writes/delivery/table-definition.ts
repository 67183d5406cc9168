import { isSignificant, tokenize, type Token } from '../../sql/statements/lexer';
import { unquote } from '../../types/names/quoting';

export interface TableName {
  readonly database: string;
  readonly name: string;
}

function significantTokens(text: string): Token[] {
  return tokenize(text).filter(isSignificant);
}

function nameOf(text: string): string {
  return /^['"`]/.test(text) ? unquote(text) : text;
}

/** The table after `TO` in a materialized view's CREATE statement. A view without one has an inner table. */
export function viewTarget(statement: string, database: string): TableName | undefined {
  const words = significantTokens(statement).map(({ text }) => text);
  const at = words.findIndex((word, index) => ['TO', '(', 'AS', 'ENGINE'].includes(word) && words[index - 1] !== '.');
  if (words[at] !== 'TO' || words[at + 1] === 'INNER') return undefined;
  const [first, dot, second] = words.slice(at + 1);
  return dot === '.' ? { database: nameOf(first), name: nameOf(second) } : { database, name: nameOf(first) };
}

function argumentsOf(engine: string): string[] {
  const parts = [''];
  let depth = 0;
  for (const { text } of significantTokens(engine).slice(2)) {
    if (text === '(' || text === '[') depth++;
    if ((text === ')' || text === ']') && --depth < 0) break;
    if (text === ',' && depth === 0) parts.push('');
    else parts[parts.length - 1] += parts.at(-1) === '' ? text : ` ${text}`;
  }
  return parts;
}

/** Reads `Distributed(cluster, database, table[, sharding key[, policy]])`. */
export function distributedArguments(
  engine: string,
  ownDatabase: string,
): { cluster: string; target: TableName; shardingKey: string } {
  const [cluster, database = '', name = '', shardingKey = ''] = argumentsOf(engine);
  return {
    cluster: nameOf(cluster),
    target: { database: nameOf(database) || ownDatabase, name: nameOf(name) },
    shardingKey,
  };
}

/** The table of `Buffer(database, table, …)`. A buffer without one discards its rows. */
export function bufferTarget(engine: string, ownDatabase: string): TableName | undefined {
  const [database, name = ''] = argumentsOf(engine).map(nameOf);
  return name === '' ? undefined : { database: database || ownDatabase, name };
}

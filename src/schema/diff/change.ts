import type { Destination } from '../declare/declaration';
import { createSql, dropSql, nameSql } from '../definition/ddl';
import { holdsRows, isReplicated, labelOf, type Definition, type ObjectName } from '../definition/definition';
import type { SchemaStep } from '../step';
import type { Feed } from './dependants/materialized-views';

/** A step, before it is known whose it is. */
export interface Change extends Omit<SchemaStep, 'entity'> {
  /** It waits until the other objects have changed, because they may still use what it removes. */
  readonly isLate?: boolean;
}

/** An object as it is and as it should be. */
export interface Comparison {
  readonly from: Definition;
  /** Spelled as `from` is wherever the two agree, so that they compare as text. */
  readonly to: Definition;
  /** As it was declared, for statements that create it whole. */
  readonly wanted: Definition;
  readonly destination: Destination;
  /** The materialized views that its inserts feed. */
  readonly readers?: readonly ObjectName[];
  /** Those views with their targets, as the plan leaves them. */
  readonly feeds?: readonly Feed[];
}

export interface AlterOptions {
  /** Why it can lose data, if it can. */
  readonly loses?: string;
  /** Whether each replica has to be told. */
  readonly isLocal?: boolean;
  readonly isLate?: boolean;
}

export function statement(sql: string, description: string, loses?: string): Change {
  const change = { sql, description, destructive: false, replicated: false, operation: 'alterTable' } as const;
  return loses === undefined ? change : { ...change, destructive: true, explanation: loses };
}

export function alter(table: Definition, action: string, description: string, options: AlterOptions = {}): Change {
  const change = statement(`ALTER TABLE ${nameSql(table)} ${action}`, description, options.loses);
  return { ...change, replicated: isReplicated(table) && !options.isLocal, isLate: options.isLate };
}

const titleOf = (object: Definition): string => `the ${object.kind.toLowerCase()} ${labelOf(object)}`;

export function create(object: Definition, loses?: string): Change {
  return { ...statement(createSql(object), `Create ${titleOf(object)}`, loses), operation: 'createTable' };
}

export function replace(object: Definition): Change {
  return statement(createSql(object, 'replace'), `Replace ${titleOf(object)}`);
}

export function drop(object: Definition, { features }: Destination, loses?: string): Change {
  const reason = holdsRows(object) ? `The rows of ${labelOf(object)} go with it.` : loses;
  const change = statement(dropSql(object, features.has('dropSync')), `Drop ${titleOf(object)}`, reason);
  return { ...change, operation: 'dropTable' };
}

/** Lets a statement be repeated, where the server can. */
export function ifClause(words: 'IF EXISTS' | 'IF NOT EXISTS', { features }: Destination): string {
  return features.has('modernDdl') ? `${words} ` : '';
}

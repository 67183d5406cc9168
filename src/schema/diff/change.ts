import type { Destination } from '../declare/declaration';
import { createSql, dropSql, nameSql } from '../definition/ddl';
import { holdsRows, isReplicated, labelOf, type Definition, type ObjectName } from '../definition/definition';
import type { SchemaStep } from '../step';

/** A step, before it is known whose it is. */
export interface Change extends Omit<SchemaStep, 'entity' | 'table'> {
  /** The column that it is for, under its new name. */
  readonly column?: string;
  /** It waits until the other objects have changed, because they may still use what it removes. */
  readonly isLate?: boolean;
}

/** A materialized view that takes a table's inserts. */
export interface ReadingView {
  readonly live: Definition;
  /** The view and the table that it fills, as the plan leaves them. */
  readonly view: Definition;
  readonly target?: Definition;
}

/** An object as it is and as it should be. */
export interface Comparison {
  readonly from: Definition;
  /** Spelled as `from` is wherever the two agree, so that they compare as text. */
  readonly to: Definition;
  /** As it was declared, for statements that create it whole. */
  readonly wanted: Definition;
  readonly destination: Destination;
  /** The materialized views that take its inserts. */
  readonly readers?: readonly ObjectName[];
  /** Those of them that go on doing so. */
  readonly views?: readonly ReadingView[];
  /** What a copy of the table would do to other objects. */
  readonly warnings?: readonly string[];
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

/** Dictionaries depend on a table by its name, and the plan sees to it that they have one. */
export function renameSql(renames: string, { features }: Destination, kind = 'TABLE'): string {
  const isChecked = features.hasSetting('check_table_dependencies');
  return `RENAME ${kind} ${renames}${isChecked ? ' SETTINGS check_table_dependencies = 0' : ''}`;
}

export function rename(object: Definition, name: ObjectName, destination: Destination): Change {
  const kind = object.kind === 'DICTIONARY' ? 'DICTIONARY' : 'TABLE';
  const sql = renameSql(`${nameSql(object)} TO ${nameSql(name)}`, destination, kind);
  return statement(sql, `Rename ${titleOf(object)} to ${labelOf(name)}`);
}

/** A materialized view that is attached afresh looks its source up by name. */
export function toggleView(verb: 'Detach' | 'Attach', view: ObjectName): Change {
  return statement(`${verb.toUpperCase()} TABLE ${nameSql(view)}`, `${verb} the materialized view ${labelOf(view)}`);
}

/** Lets a statement be repeated, where the server can. */
export function ifClause(words: 'IF EXISTS' | 'IF NOT EXISTS', { features }: Destination): string {
  return features.has('modernDdl') ? `${words} ` : '';
}

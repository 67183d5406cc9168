import type { EntityClass, Node, SqlFeature } from '../expressions/nodes';
import type { TableReference } from '../statements/query-shape';

/** What may be read of a table that has scoped columns. */
export interface RowFilter {
  /** What errors call the table. */
  readonly label: string;
  /** The columns that must have a value, with that value's SQL. */
  readonly values: readonly { readonly column: string; readonly sql: string }[];
  /** For the SELECT that has the filter, so that no other condition sees, and quotes in an error, another's row. */
  readonly settings: Readonly<Record<string, string>>;
  /** The columns that `SELECT *` leaves out. */
  readonly computedColumns: readonly string[];
}

/** Where SQL is going to run. */
export interface CompileContext {
  /** The database's name. Without one, tables are written bare and `$db` stays as it is. */
  readonly database?: string;
  /** Without features, the SQL is for a current server. */
  readonly features?: { has(feature: SqlFeature): boolean };
  /** Set for SQL that a schema stores and no plan depends on, so that its text stays the same between versions. */
  readonly keepsOriginals?: boolean;
  /** Set for a mutation, which cannot see its own json_type_escape_dots_in_keys. */
  readonly escapesDots?: boolean;
  /** What `$table` stands for. */
  readonly table?: TableReference;
  /** Names the table of an entity class that is used in a `sql` fragment. */
  readonly tableOf?: (entity: EntityClass) => TableReference & { columnOf?(property: string): string };
  /** Is asked about every table that the statement names, and throws where none of its rows may be read. */
  readonly filterOf?: (table: TableReference) => RowFilter | undefined;
}

/** The part of the compiler that writes expressions, as its other parts see it. */
export interface ExpressionCompiler {
  readonly context: CompileContext;
  has(feature: SqlFeature): boolean;
  table(table: TableReference): string;
  value(node: Node): string;
  operand(node: Node): string;
  list(nodes: readonly Node[]): string;
  filter(conditions: readonly Node[]): string;
}

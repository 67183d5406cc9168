export { Expression, type Condition } from './expressions/expression';
export * from './functions';
export type { EntityClass } from './expressions/nodes';
export type * from './expressions/operands';
export type { Direction, FillOptions, OrderOptions } from './statements/ordering';
export { sql, type SqlTag } from './statements/sql-tag';

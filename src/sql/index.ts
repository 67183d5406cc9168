export { Expression, type Condition } from './expression';
export * from './functions';
export type { EntityClass } from './nodes';
export type * from './operands';
export type { Direction, FillOptions, OrderOptions } from './ordering';
export { sql, type SqlTag } from './sql-tag';

export * from './expressions/expression';
export * from './functions';
export type { AggregateState } from '../types/aggregate-state';
export type { EntityClass } from './expressions/nodes';
export type * from './expressions/operands';
export type { Direction, FillOptions, OrderOptions } from './statements/ordering';
export { RowSource } from './statements/row-source';
export { sql, type SqlTag } from './statements/sql-tag';

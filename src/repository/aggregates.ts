import { ValidationError } from '../errors/errors';
import { show } from '../errors/refusal';
import type { PropertyOf } from '../metadata/entity-types';
import type { QueryBuilder } from '../query/builder/query-builder';
import { Expression } from '../sql/expressions/expression';
import { F } from '../sql/functions';
import { callNode } from '../sql/expressions/nodes';
import { TERM } from '../sql/expressions/term';

type Aggregate = (column: Expression<never>) => Expression;

/** The server adds integers in 64 bits, and wraps. */
export const wholeSum: Aggregate = (column) => {
  const values = F.assumeNotNull(column);
  const sum = F.sum(values);
  if (!/^U?Int(64|128)$/.test(column[TERM].type?.core.name ?? '')) return sum;
  const { node: fallback, type } = sum[TERM];
  const node = callNode('sum', callNode('toInt256', values[TERM].node));
  return new Expression({ node: { kind: 'byFeature', feature: 'wideIntegers', node, fallback }, type });
};

export function aggregate<Entity>(
  query: QueryBuilder<Entity>,
  property: PropertyOf<Entity>,
  compute: Aggregate,
): QueryBuilder<Entity, { value: unknown }> {
  if (typeof property !== 'string') throw new ValidationError(`A property's name was expected, not ${show(property)}.`);
  return query.select((p) => ({ value: compute(p[property] as Expression<never>) })) as QueryBuilder<
    Entity,
    { value: unknown }
  >;
}

/** Over no rows the server gives 0 or NaN, which cannot be told from a real result. */
export async function orNothing<Entity, Value>(
  query: QueryBuilder<Entity>,
  property: PropertyOf<Entity>,
  compute: Aggregate,
): Promise<Value | null> {
  const row = await aggregate(query, property, compute)
    .having((p) => F.count(p[property]).gt(0))
    .getOne();
  return (row?.value ?? null) as Value | null;
}

import { ValidationError } from '../../errors/errors';
import { locate, show } from '../../errors/refusal';
import type { ColumnSet } from '../../metadata/column-set';
import type { Columns, PropertyOf } from '../../metadata/entity-types';
import { isBlank } from '../../sql/expressions/analysis';
import type { BoundOperand, Expression } from '../../sql/expressions/expression';
import { allOf, anyOf, toCondition } from '../../sql/expressions/logic';
import type { Input } from '../../sql/expressions/operands';
import { termOf, type Term } from '../../sql/expressions/term';
import { isRecord } from '../../types/plain-values';
import { FindOperator } from './operators';

/** Conditions by property, all of which must hold. A value means equality, and `null` IS NULL. */
export type FindOptionsWhere<Entity> = {
  readonly [Key in PropertyOf<Entity>]?:
    | Input<Entity[Key]>
    | null
    | Expression
    | FindOperator<
        Input<Entity[Key]> | null,
        BoundOperand<Entity[Key]> | (Entity[Key] & string extends never ? never : string)
      >;
};

/** A condition: an object of properties, an array of those (which means OR), an expression or a `sql` fragment. */
export type Filter<Entity> = FindOptionsWhere<Entity> | readonly FindOptionsWhere<Entity>[] | Expression;

/** A condition, or a callback that makes one from the entity's columns and the query's other names. */
export type Where<Entity, Names = unknown> =
  Filter<Entity> | ((columns: Columns<Entity>, names: Names) => Filter<Entity>);

function propertyFilter(columns: ColumnSet, property: string, given: unknown): Term {
  const column = columns.term(property);
  if (column === undefined) throw columns.unknown(property);
  try {
    return FindOperator.test(column, given);
  } catch (error) {
    throw error instanceof ValidationError ? locate(error, { entity: columns.label, property }) : error;
  }
}

/**
 * The condition for a filter that may have come from a request.
 * @param onEmpty Called for a filter, or an alternative in one, that tests nothing.
 */
export function toFilter(columns: ColumnSet, filter: unknown, onEmpty?: () => never): Term {
  const term = termOf(filter);
  if (term && isBlank(term.node))
    throw new ValidationError('a condition is an empty sql fragment.', { entity: columns.label });
  if (term) return toCondition(filter);
  const alternatives: unknown[] = Array.isArray(filter) ? filter : [filter];
  if (alternatives.length === 0) onEmpty?.();
  return anyOf(
    Array.from(alternatives, (alternative) => {
      if (termOf(alternative)) return toFilter(columns, alternative);
      if (!isRecord(alternative) || alternative instanceof FindOperator) {
        const fix =
          typeof alternative === 'string'
            ? 'A string is never SQL: use the sql tag.'
            : 'Write one such as { id: 1 } or (p) => p.id.eq(1).';
        throw new ValidationError(`${show(alternative)} is not a condition. ${fix}`, { entity: columns.label });
      }
      const entries = Object.entries(alternative);
      if (entries.length === 0) onEmpty?.();
      return allOf(entries.map(([property, given]) => propertyFilter(columns, property, given)));
    }),
  );
}

import { QueryError, ValidationError } from '../../errors/errors';
import { callNode, literalNode, operatorNode, type Node } from '../../sql/expressions/nodes';
import { quoteString } from '../../types/names/quoting';

const THROW_IF = 395;
const REFUSAL = /Refused \[([^\]]+)\]/;

/** A number, for which the server stops the query where `test` holds. Only the server sees the values. */
export function refusing(test: Node, reason: string, value: Node): Node {
  return operatorNode('+', value, callNode('throwIf', test, literalNode(quoteString(`Refused [${reason}]`))));
}

/** The same items, with a ValidationError for a query that `refusing` stopped. */
export async function* withRefusals<Item>(items: AsyncGenerator<Item>, entity: string): AsyncGenerator<Item> {
  try {
    yield* items;
  } catch (cause) {
    const reason = cause instanceof QueryError && cause.code === THROW_IF && REFUSAL.exec(cause.message)?.[1];
    throw reason ? new ValidationError(reason, { entity, cause }) : cause;
  }
}

import { ValidationError } from '../../errors/errors';
import { show } from '../../errors/refusal';
import { unquote } from '../../types/names/quoting';
import { isPlainObject } from '../../types/plain-values';
import { nodesIn, type CallNode, type Node } from '../expressions/nodes';
import { termOf } from '../expressions/term';
import { isAggregateFunction } from '../functions/aggregates/names';

/** Window functions whose first argument is a value of another row. */
const READS_OTHER_ROW = /^((lag|lead)(InFrame)?|nth_value)$/;

function textArguments({ name, args }: CallNode): string[] {
  const texts = args.map((arg) => (arg.kind === 'literal' && arg.sql[0] === "'" ? unquote(arg.sql) : undefined));
  if (texts.every((text) => text === undefined)) return [];
  const values = READS_OTHER_ROW.test(name) ? texts.slice(0, 1) : isAggregateFunction(name) ? texts : [];
  return values.filter((text) => text !== undefined);
}

/** Whether a name is that of a property, its column or an item, in a callback's arguments or in a table among them. */
function isInScope(name: string, scope: unknown): boolean {
  const node = termOf(scope)?.node;
  if (node || !isPlainObject(scope)) return node?.kind === 'column' && node.name === name;
  return name in scope || Object.values(scope).some((inner) => isInScope(name, inner));
}

function nodesGiven(given: unknown, depth = 0): Node[] {
  const term = termOf(given);
  if (term) return [term.node];
  const isContainer = depth < 2 && (Array.isArray(given) || isPlainObject(given));
  return isContainer ? Object.values(given).flatMap((item) => nodesGiven(item, depth + 1)) : [];
}

/** Refuses `F.uniq('userId')`, which would count one piece of text. */
export function refuseNamesAsText(given: unknown, scopes: () => readonly unknown[]): void {
  const seen = new Set<Node>();
  for (const root of nodesGiven(given)) {
    for (const node of nodesIn(root, seen)) {
      if (node.kind !== 'call') continue;
      for (const text of textArguments(node)) {
        // Other builders take 'alias.property'.
        const name = [text, text.replace(/^\w+\./, '')].find((one) => scopes().some((scope) => isInScope(one, scope)));
        if (name === undefined) continue;
        throw new ValidationError(
          `F.${node.name}: ${show(text)} is a piece of text, the same in every row. Pass the column from the callback, as in (p) => F.${node.name}(p.${name}).`,
        );
      }
    }
  }
}

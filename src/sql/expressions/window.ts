import { ValidationError } from '../../errors/errors';
import { show } from '../../errors/refusal';
import { syntaxNode, type Node } from './nodes';
import { checkOptions, toOrdering } from '../statements/ordering';
import { termOf, type Term } from './term';

type Part = string | Node;

function keyOf(input: unknown): Term {
  const term = termOf(input);
  if (term) return term;
  throw new ValidationError(`A window's key must be an expression such as p.day, not ${show(input)}.`);
}

function clause(words: string, items: readonly Part[][]): Part[] {
  return items.flatMap((parts, index) => [index === 0 ? `${words} ` : ', ', ...parts]);
}

function listOf(input: unknown): unknown[] {
  return input === undefined ? [] : Array.isArray(input) ? input : [input];
}

function orderParts(input: unknown): Part[][] {
  const isOnePair = Array.isArray(input) && input.length === 2 && !termOf(input[1]) && !Array.isArray(input[1]);
  return listOf(isOnePair ? [input] : input).map((item) => {
    const [key, order = 'ASC'] = listOf(item);
    const { node, modifiers } = toOrdering(keyOf(key), order);
    return [node, ' ', modifiers];
  });
}

function frameEdge(offset: unknown, unbounded: string): string {
  if (offset === 'unbounded') return `UNBOUNDED ${unbounded}`;
  if (offset === 'current' || offset === 0) return 'CURRENT ROW';
  if (typeof offset === 'number' && Number.isSafeInteger(offset)) {
    return offset < 0 ? `${-offset} PRECEDING` : `${offset} FOLLOWING`;
  }
  throw new ValidationError(`A frame's edge is a whole number, 'current' or 'unbounded', not ${show(offset)}.`);
}

function frameParts(unit: string, frame: unknown): Part[] {
  if (frame === undefined) return [];
  const [start, end] = listOf(frame);
  return [`${unit} BETWEEN ${frameEdge(start, 'PRECEDING')} AND ${frameEdge(end, 'FOLLOWING')}`];
}

/** An aggregate or a window function over a window. */
export function overWindow({ node, type }: Term, options: unknown): Term {
  if (node.kind === 'call' && node.name === 'ifNull') {
    // The window belongs to the aggregate inside.
    return { node: { ...node, args: node.args.with(0, overWindow({ node: node.args[0] }, options).node) }, type };
  }
  if (node.kind !== 'call' && node.kind !== 'template') {
    throw new ValidationError('over() follows an aggregate or a window function, such as F.sum(x) or F.rank().');
  }
  const { partitionBy, orderBy, rows, range } = checkOptions("a window's options", options, [
    'partitionBy',
    'orderBy',
    'rows',
    'range',
  ]);
  if (rows !== undefined && range !== undefined) throw new ValidationError('A window takes rows or range, not both.');
  const clauses = [
    clause(
      'PARTITION BY',
      listOf(partitionBy).map((key) => [keyOf(key).node]),
    ),
    clause('ORDER BY', orderParts(orderBy)),
    frameParts('ROWS', rows),
    frameParts('RANGE', range),
  ].filter((parts) => parts.length > 0);
  const window = syntaxNode(...clauses.flatMap((parts, index) => (index === 0 ? parts : [' ', ...parts])));
  return { node: { kind: 'window', call: node, window }, type };
}

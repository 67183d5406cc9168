import { checkSettings } from '../../connection/options/settings';
import { ValidationError } from '../../errors/errors';
import { aggregates, isGroupingKey, usesWindow } from '../../sql/expressions/analysis';
import { literalOf } from '../../sql/expressions/comparison';
import { orNull } from '../../sql/expressions/forms';
import { countForm } from '../../sql/expressions/numbers/magnitude';
import { callNode, literalNode, operatorNode, type Node } from '../../sql/expressions/nodes';
import { selectFrom, sourceOf, type Select } from '../../sql/statements/select-tree';
import type { SubqueryNode, Term } from '../../sql/expressions/term';
import type { DataType } from '../../types/data-type';
import { selectProperties } from '../builder/clauses';
import type { QueryState } from '../builder/query-state';
import type { Selection } from '../builder/relation';
import { keepsRight } from '../builder/step';

/** A whole SELECT, and how to read what it gives. */
export interface Plan extends Selection {
  readonly tree: Select;
}

const UNSLICED = { orderBy: [], interpolate: undefined, limitBy: undefined, limit: undefined, offset: undefined };
const COUNT: Term = { node: callNode('count'), type: countForm };

export function isGrouped({ groupBy, groupingSets }: Select): boolean {
  return groupBy.length > 0 || groupingSets !== undefined;
}

export function hasFill({ orderBy }: Select): boolean {
  return orderBy.some(({ fills }) => fills);
}

/** Completes a builder's tree: its items, and the grouping that an aggregate among them implies. */
export function planOf(given: QueryState): Plan {
  const { tree, selection } = given.selection ? given : selectProperties(given, given.relation.defaults);
  const { names, terms, entity } = selection!;
  const items = names.map((name, index) => ({ name, node: terms[index].node }));
  let { groupBy } = tree;
  const mayGroup = !isGrouped(tree) && given.selection !== undefined;
  if (
    mayGroup &&
    [...items.map(({ node }) => node), ...tree.having, ...tree.orderBy.map(({ node }) => node)].some(aggregates)
  ) {
    const keys = items.filter(({ node }) => isGroupingKey(node));
    groupBy = keys.map(({ node }) => ({ kind: 'selected', node }));
  }
  return { tree: { ...tree, items, groupBy }, names, terms, entity: keepsRight(tree) ? undefined : entity };
}

/** The tree of a query inside another, which has to carry its own settings. */
export function innerTree({ tree }: Plan, { options }: QueryState): Select {
  return options.settings === undefined ? tree : { ...tree, settings: checkSettings(options.settings) };
}

/** A query inside an expression. As a value it gives its one item, or NULL for no rows. */
export function subqueryTerm(plan: Plan, state: QueryState): Term {
  const { tree, terms } = plan;
  const [{ node: item, type }] = terms;
  const node: SubqueryNode = { kind: 'subquery', query: innerTree(plan, state) };
  const rows = { node, holdsNull: terms.length === 1 && type?.holdsNull === true };
  if (terms.length > 1) return { node, rows };
  // Where a correlated subquery matches no row, the server gives NULL even for a count.
  const isCount = item.kind === 'call' && /^(count|uniq)(?!.*(State|OrNull))/.test(item.name) && aggregates(item);
  const hasRow = !isGrouped(tree) && tree.having.length === 0 && tree.limit !== 0 && !tree.offset;
  return {
    node: isCount && hasRow ? callNode('ifNull', node, literalNode('0')) : node,
    rows,
    type: type && orNull(type),
  };
}

/** A selected plain value as one of `type`. Any other term stays as it is. */
export function literalAs(term: Term, type: DataType): Term {
  return term.given ? { node: literalOf(type, type.toValue(term.given.value)), type } : term;
}

/** The plan of the outermost query. Its result is read by position, so columns need no aliases. */
export function topPlan(plan: Plan): Plan {
  const terms = plan.terms.map((term) => term.selected ?? term);
  const items = terms.map(({ node }, index) => ({
    name: plan.entity && node.kind === 'column' ? node.name : plan.names[index],
    node,
  }));
  return { ...plan, terms, tree: { ...plan.tree, items } };
}

/** Narrows a plan to some of the rows that it gives. */
export function slice(plan: Plan, offset: number, limit: number): Plan {
  const { tree } = plan;
  const left = Math.max(0, (tree.limit ?? Infinity) - offset);
  return { ...plan, tree: { ...tree, offset: (tree.offset ?? 0) + offset, limit: Math.min(limit, left) } };
}

function planFor(tree: Select, name: string, term: Term): Plan {
  return { tree: { ...tree, items: [{ name, node: term.node }] }, names: [name], terms: [term] };
}

/** Counts the rows that a plan gives. */
export function countPlan({ tree }: Plan): Plan {
  const { items, distinct, having, qualify, orderBy, limitBy, limit, offset } = tree;
  const isReshaped =
    distinct || isGrouped(tree) || having.length + qualify.length > 0 || hasFill(tree) || limitBy !== undefined;
  // Any function may be, or hide, an arrayJoin.
  const isPlain = [...items, ...orderBy].every(
    ({ node }) => (node.kind === 'selected' ? node.node : node).kind === 'column',
  );
  if (isPlain && !isReshaped && limit === undefined && !offset)
    return planFor({ ...tree, orderBy: [] }, 'count', COUNT);
  return planFor(selectFrom(sourceOf(isPlain && !hasFill(tree) ? { ...tree, orderBy: [] } : tree)), 'count', COUNT);
}

/** Gives one row if a plan gives any. */
export function existsPlan(plan: Plan): Plan {
  const { tree } = slice(plan, 0, 1);
  const orderBy = hasFill(tree) ? tree.orderBy : [];
  return planFor(selectFrom(sourceOf({ ...tree, orderBy })), 'found', { node: literalNode('1') });
}

/** A group's key in a form that IN matches even where the key is NULL. */
function keyParts(key: Node): Node[] {
  const node = key.kind === 'selected' ? key.node : key;
  return [callNode('isNull', node), callNode('ifNull', callNode('toString', node), literalNode("''"))];
}

/** The aggregates over all groups that pass HAVING. The server leaves WITH TOTALS out of Native results. */
export function totalsPlan({ tree, names, terms }: Plan): Plan {
  const kept = [...names.keys()].filter((index) => aggregates(terms[index].node) && !usesWindow(terms[index].node));
  if (kept.length === 0)
    throw new ValidationError('Totals need an aggregate among the selected items, such as F.count().');
  const all: Select = {
    ...tree,
    ...UNSLICED,
    distinct: false,
    subtotals: undefined,
    groupingSets: undefined,
    qualify: [],
  };
  if (tree.groupingSets && tree.having.length > 0)
    throw new ValidationError('Totals cannot follow a having over groupingSets. Add the set [] instead.');
  let { where } = tree;
  if (tree.having.length > 0 && tree.groupBy.length > 0) {
    const key = callNode('tuple', ...tree.groupBy.flatMap(keyParts));
    const passing: Select = { ...all, ctes: [], items: [{ name: '_key', node: key }] };
    where = [...where, operatorNode('IN', key, { kind: 'subquery', query: passing })];
  }
  return {
    tree: { ...all, where, groupBy: [], having: [], items: kept.map((index) => tree.items[index]) },
    names: kept.map((index) => names[index]),
    terms: kept.map((index) => terms[index]),
  };
}

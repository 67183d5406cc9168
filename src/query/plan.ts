import { checkSettings } from '../connection/settings';
import { ValidationError } from '../errors/errors';
import { aggregates, isConstant, usesWindow } from '../sql/analysis';
import { mayBeNull, numberForm, numericForm, orNull } from '../sql/forms';
import { callNode, literalNode, operatorNode, type Node } from '../sql/nodes';
import { selectFrom, sourceOf, type Select } from '../sql/select-tree';
import type { Term } from '../sql/term';
import type { DataType } from '../types/data-type';
import { selectProperties } from './clauses';
import { initialState, queryRelation, type QueryState, type Selection } from './query-state';
import { keepsRight } from './step';

/** A whole SELECT, and how to read what it gives. */
export interface Plan extends Selection {
  readonly tree: Select;
}

const UNSLICED = { orderBy: [], limitBy: undefined, limit: undefined, offset: undefined };
const COUNT: Term = { node: callNode('count'), type: numberForm };

/** Completes a builder's tree: its items, and the grouping that an aggregate among them implies. */
export function planOf(given: QueryState): Plan {
  const { tree, selection } = given.selection ? given : selectProperties(given, given.relation.defaults);
  const { names, terms, entity } = selection!;
  const items = names.map((name, index) => ({ name, node: terms[index].node }));
  let { groupBy } = tree;
  const mayGroup = groupBy.length === 0 && given.selection !== undefined;
  if (
    mayGroup &&
    [...items.map(({ node }) => node), ...tree.having, ...tree.orderBy.map(({ node }) => node)].some(aggregates)
  ) {
    const keys = items.filter(({ node }) => !aggregates(node) && !usesWindow(node) && !isConstant(node));
    groupBy = keys.map(({ node }) => ({ kind: 'selected', node }));
  }
  return { tree: { ...tree, items, groupBy }, names, terms, entity: keepsRight(tree) ? undefined : entity };
}

/** The tree of a query inside another, which has to carry its own settings. */
export function innerTree({ tree }: Plan, { options }: QueryState): Select {
  return options.settings === undefined ? tree : { ...tree, settings: checkSettings(options.settings) };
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
  const { items, distinct, groupBy, having, qualify, orderBy, limitBy, limit, offset } = tree;
  const hasFill = orderBy.some(({ fills }) => fills);
  const isReshaped =
    distinct || groupBy.length + having.length + qualify.length > 0 || hasFill || limitBy !== undefined;
  // Any function may be, or hide, an arrayJoin.
  const isPlain = [...items, ...orderBy].every(
    ({ node }) => (node.kind === 'selected' ? node.node : node).kind === 'column',
  );
  if (isPlain && !isReshaped && limit === undefined && !offset)
    return planFor({ ...tree, orderBy: [] }, 'count', COUNT);
  return planFor(selectFrom(sourceOf(isPlain && !hasFill ? { ...tree, orderBy: [] } : tree)), 'count', COUNT);
}

/** Gives one row if a plan gives any. */
export function existsPlan(plan: Plan): Plan {
  const { tree } = slice(plan, 0, 1);
  const orderBy = tree.orderBy.some(({ fills }) => fills) ? tree.orderBy : [];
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
  const all: Select = { ...tree, ...UNSLICED, distinct: false, subtotals: undefined, qualify: [] };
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

/** The type that reads the values of two sides of a union. */
function commonType(left: DataType | undefined, right: DataType | undefined): DataType | undefined {
  if (left === undefined || right === undefined || left.name === right.name) return left;
  const type = left.core.name === right.core.name ? left.core : (numericForm(left) ?? left.core);
  return mayBeNull(left) || mayBeNull(right) ? orNull(type) : type;
}

/** A query over the rows of all these, whose items are matched by name. */
export function unionOf(states: readonly QueryState[]): QueryState {
  const plans = states.map(planOf);
  const [{ names, entity }] = plans;
  const selects = plans.map((plan, index) => {
    if (plan.names.length !== names.length || !names.every((name) => plan.names.includes(name))) {
      throw new ValidationError(
        `The sides of a union must select the same names, not ${names.join(', ')} and ${plan.names.join(', ')}.`,
      );
    }
    return { ...innerTree(plan, states[index]), items: names.map((name) => plan.tree.items[plan.names.indexOf(name)]) };
  });
  const terms = names.map((name, index): Term => {
    const types = plans.map((plan) => plan.terms[plan.names.indexOf(name)].type);
    return { node: plans[0].terms[index].node, type: types.reduce(commonType) };
  });
  const [{ environment, root, options }] = states;
  const selection = { names, terms, entity: plans.every((plan) => plan.entity === entity) ? entity : undefined };
  return initialState(environment, root, queryRelation(root.name, { kind: 'union', selects }, selection), options);
}

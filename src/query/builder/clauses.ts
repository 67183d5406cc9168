import { ValidationError } from '../../errors/errors';
import { show } from '../../errors/refusal';
import { allOf, ALWAYS, negation } from '../../sql/expressions/logic';
import { checkOptions, toOrdering } from '../../sql/statements/ordering';
import type { Query, Select, Source } from '../../sql/statements/select-tree';
import { termOf, toTerm } from '../../sql/expressions/term';
import { isPlainObject, isRecord } from '../../types/plain-values';
import { withTree, type QueryState } from './query-state';
import type { Relation } from './relation';
import { Step } from './step';

/** Engines that are known to have no FINAL. Others, such as Distributed and views, may pass it on. */
const WITHOUT_FINAL = /^((Replicated|Shared)?MergeTree|Memory|Null|(Tiny|Stripe)?Log|Join|Set|File|URL)$/;

/** A whole number from `least` up, which may have come from a query string. */
export function toCount(what: string, input: unknown, least = 0): number {
  const count =
    typeof input === 'bigint' || (typeof input === 'string' && /^\s*-?\d+\s*$/.test(input)) ? Number(input) : input;
  if (typeof count === 'number' && Number.isSafeInteger(count) && count >= least) return count + 0;
  throw new ValidationError(`${what} must be a whole number from ${least} up, not ${show(input)}.`);
}

export function checkAlias(what: string, name: unknown): string {
  if (typeof name === 'string' && name !== '' && name.isWellFormed() && !name.includes('\0')) return name;
  throw new ValidationError(`${what} must be text that is not empty, not ${show(name)}.`);
}

export function addFilters(
  state: QueryState,
  clause: 'where' | 'prewhere' | 'having' | 'qualify',
  given: readonly unknown[],
): QueryState {
  const step = new Step(state);
  const filters = step.filters(given, clause === 'having' || clause === 'qualify' ? step.keys : step.columns);
  return step.next({
    [clause]: [...state.tree[clause], ...filters.filter((term) => term !== ALWAYS).map(({ node }) => node)],
  });
}

export function addExclusion(state: QueryState, given: readonly unknown[]): QueryState {
  const step = new Step(state);
  const all = allOf(step.filters(given));
  return all === ALWAYS ? state : step.next({ where: [...state.tree.where, negation(all).node] });
}

export function selectProperties(state: QueryState, given: readonly unknown[]): QueryState {
  const step = new Step(state);
  const names = [...new Set(given.map((name) => checkAlias('A selected property', name)))];
  if (names.length === 0)
    throw new ValidationError('select needs at least one property.', { entity: step.columns.label });
  const terms = names.map((name) => {
    const term = step.columns.term(name);
    if (term === undefined) throw step.columns.unknown(name);
    return term;
  });
  return step.next({}, { selection: { names, terms, entity: state.relation.entity } });
}

export function selectItems(state: QueryState, callback: unknown): QueryState {
  const step = new Step(state);
  const items = step.resolve(callback);
  if (!isRecord(items) || termOf(items) || Object.keys(items).length === 0) {
    throw new ValidationError(
      "select's callback must give an object of named items, such as (p) => ({ name: p.name }).",
    );
  }
  const names = Object.keys(items).map((name) => checkAlias("A selected item's name", name));
  const terms = names.map((name) => {
    const value = items[name];
    const term = termOf(value);
    return term ? step.unaliased(term) : { ...toTerm(value), given: { value } };
  });
  return step.next({}, { selection: { names, terms } });
}

export function addGrouping(state: QueryState, given: readonly unknown[], subtotals?: Select['subtotals']): QueryState {
  const step = new Step(state);
  if (subtotals && state.tree.groupingSets) throw mixedSubtotals();
  const keys = step.keyTerms(given).map(({ node }) => node);
  return step.next({ groupBy: [...state.tree.groupBy, ...keys], subtotals: subtotals ?? state.tree.subtotals });
}

function mixedSubtotals(): ValidationError {
  return new ValidationError('groupingSets does not go with rollup or cube. List their subtotals among the sets.');
}

export function addGroupingSets(state: QueryState, given: readonly unknown[]): QueryState {
  if (given.length === 0 || !given.every((set) => Array.isArray(set)))
    throw new ValidationError("groupingSets takes lists of keys, as in groupingSets(['region'], []).");
  if (state.tree.subtotals) throw mixedSubtotals();
  const step = new Step(state);
  const sets = given.map((set) => step.keyTerms(set as unknown[]).map(({ node }) => node));
  return step.next({ groupingSets: [...(state.tree.groupingSets ?? []), ...sets] });
}

export function addWith(state: QueryState, given: unknown, query: Query): QueryState {
  const name = checkAlias('The name of a WITH query', given);
  const earlier = state.tree.ctes.find((cte) => cte.name === name);
  if (earlier === undefined) return withTree(state, { ctes: [...state.tree.ctes, { name, query }] });
  if (earlier.query === query) return state;
  throw new ValidationError(`The name ${show(name)} is in use in this query. Choose another.`);
}

export function addOrdering(state: QueryState, key: unknown, order: unknown): QueryState {
  const step = new Step(state);
  const pairs = isPlainObject(key) ? Object.entries(key) : [[key, order]];
  const orderings = pairs.flatMap(([name, how]) => step.keyTerms([name]).map((term) => toOrdering(term, how)));
  return step.next({ orderBy: [...state.tree.orderBy, ...orderings] });
}

export function setLimitBy(state: QueryState, size: unknown, given: readonly unknown[]): QueryState {
  const step = new Step(state);
  const { limit, offset = 0 } = isPlainObject(size)
    ? checkOptions("limitBy's options", size, ['limit', 'offset'])
    : { limit: size };
  const keys = step.keyTerms(given).map(({ node }) => node);
  if (keys.length === 0) throw new ValidationError("limitBy needs at least one key, as in limitBy(3, 'country').");
  return step.next({ limitBy: { limit: toCount('A limit', limit), offset: toCount('An offset', offset), keys } });
}

function assertTable(clause: string, { from }: Source): void {
  if (!('kind' in from)) return;
  const fix = from.kind === 'fragment' ? 'Write it into the fragment.' : 'Call it on the builder inside the subquery.';
  throw new ValidationError(`${clause} applies to a table. ${fix}`);
}

export function withFinal(source: Source, { entity }: Relation): Source {
  assertTable('final()', source);
  const engine = entity?.engine?.name ?? '';
  if (!WITHOUT_FINAL.test(engine)) return { ...source, final: true };
  throw new ValidationError(
    `its engine, ${engine}, has no FINAL. Leave it out, or use an engine that merges rows, such as ReplacingMergeTree.`,
    { entity: entity!.name },
  );
}

export function setSample(state: QueryState, size: unknown, offset: unknown): QueryState {
  const { source } = state.tree;
  assertTable('sample()', source);
  const isRatio = (value: unknown): value is number => typeof value === 'number' && value >= 0 && value <= 1;
  if (!(isRatio(size) ? size > 0 : Number.isSafeInteger(size) && (size as number) > 1) || !isRatio(offset)) {
    throw new ValidationError(
      `sample takes a fraction or a number of rows, and an offset from 0 to 1, not ${show(size)} and ${show(offset)}.`,
    );
  }
  return withTree(state, {
    source: { ...source, sample: `${size as number}${offset > 0 ? ` OFFSET ${offset}` : ''}` },
  });
}

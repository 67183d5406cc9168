import { ValidationError } from '../../errors/errors';
import { show } from '../../errors/refusal';
import { checkOptions } from '../../sql/statements/ordering';
import type { Join } from '../../sql/statements/select-tree';
import { termOf, type Term } from '../../sql/expressions/term';
import { ArrayType } from '../../types/containers/array';
import type { DataType } from '../../types/data-type';
import { MapType } from '../../types/containers/map';
import { TupleType } from '../../types/containers/tuple';
import { checkAlias, withFinal } from './clauses';
import type { QueryState } from './query-state';
import type { Relation } from './relation';
import { Step } from './step';

/** How a table is joined. */
export interface JoinOptions {
  /** Takes one matching row instead of all: ANY JOIN. */
  readonly any?: boolean;
  /** Reads the joined table with FINAL. */
  readonly final?: boolean;
  /** Reads the joined side once and sends it to every shard: GLOBAL JOIN. */
  readonly global?: boolean;
}

export type JoinKind =
  'INNER' | 'LEFT' | 'RIGHT' | 'FULL' | 'CROSS' | 'SEMI LEFT' | 'ANTI LEFT' | 'ASOF INNER' | 'ASOF LEFT';

function checkNewName({ joined }: QueryState, given: unknown): string {
  const name = checkAlias("A join's name", given);
  if (!joined.has(name) && !/^_t\d*$/.test(name)) return name;
  throw new ValidationError(`The name ${show(name)} is in use in this query. Choose another.`);
}

function wordsFor(kind: JoinKind, { any, global }: JoinOptions): string {
  const hasStrictness = kind === 'CROSS' || kind.includes(' ');
  if (any && (hasStrictness || kind === 'FULL')) throw new ValidationError(`ClickHouse has no ANY ${kind} JOIN.`);
  return `${global ? 'GLOBAL ' : ''}${hasStrictness ? '' : any ? 'ANY ' : 'ALL '}${kind}`;
}

export function addJoin(
  state: QueryState,
  kind: JoinKind,
  relation: Relation,
  given: unknown,
  on: unknown,
  options: JoinOptions = {},
): QueryState {
  checkOptions("a join's options", options, ['any', 'final', 'global']);
  const name = checkNewName(state, given);
  const keepsLeft = ['LEFT', 'FULL', 'ANTI LEFT', 'ASOF LEFT'].includes(kind);
  const keepsRight = kind === 'RIGHT' || kind === 'FULL';
  if (keepsRight && state.selection) {
    throw new ValidationError(`A ${kind} JOIN makes the earlier columns nullable, so it must come before select.`);
  }
  const step = new Step({
    ...state,
    joined: new Map(state.joined).set(name, { kind: 'table', relation, isOptional: false }),
  });
  const join: Join = {
    kind: 'join',
    words: wordsFor(kind, options),
    name,
    source: options.final ? withFinal(relation.source, relation) : relation.source,
    on: kind === 'CROSS' ? undefined : step.filters([on])[0].node,
    keepsLeft,
    keepsRight,
  };
  const joined = new Map(state.joined);
  for (const [other, earlier] of joined)
    if (keepsRight && earlier.kind === 'table') joined.set(other, { ...earlier, isOptional: true });
  joined.set(name, { kind: 'table', relation, isOptional: keepsLeft });
  return step.next({ joins: [...state.tree.joins, join] }, { joined });
}

function elementType({ type }: Term): DataType | undefined {
  const core = type?.core;
  if (core instanceof MapType) return new TupleType([core.key, core.value]);
  if (core === undefined || core instanceof ArrayType) return core?.item as DataType | undefined;
  throw new ValidationError(`ARRAY JOIN needs an array or a map, not ${core.name}.`);
}

/** Takes an array and its element's name, or a callback that gives arrays of one length by name. */
export function addArrayJoin(state: QueryState, keepsEmpty: boolean, array: unknown, name: unknown): QueryState {
  const step = new Step(state);
  const resolved = step.resolve(array);
  if (name === undefined && (typeof resolved !== 'object' || resolved === null || termOf(resolved))) {
    throw new ValidationError("arrayJoin needs a name for the element, as in arrayJoin('tags', 'tag').");
  }
  const joined = new Map(state.joined);
  const items = (name === undefined ? Object.entries(resolved as object) : [[name, resolved]]).map(([given, key]) => {
    const element = checkNewName(state, given);
    const [term] = step.keyTerms([key]);
    joined.set(element, { kind: 'element', type: elementType(term) });
    return { name: element, node: term.node };
  });
  return step.next({ joins: [...state.tree.joins, { kind: 'arrayJoin', keepsEmpty, items }] }, { joined });
}

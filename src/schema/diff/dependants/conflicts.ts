import { keyOf, labelOf, type Definition, type ObjectName } from '../../definition/definition';
import { referencesIn, referencesOf } from '../../definition/references';
import { namesInSql } from '../../definition/tokens';
import type { Describe } from '../../live/describe';
import type { ColumnMatch, ColumnPair } from '../columns/match';
import { coreType, explain, fits, flowsOf, idOf, mismatchesOf, resultOf, subjectOf } from './flows';
import type { Flow, Mismatch, Result } from './flows';
import type { Graph } from './graph';
import { outputsOf } from './select-list';

/** What a plan does to an object that exists. */
export interface Edit extends ColumnMatch {
  readonly before: Definition;
  /** Absent for one that is dropped. */
  readonly after?: Definition;
}

/** A schema before and after a plan. */
export interface Transition {
  readonly before: Graph;
  readonly after: Graph;
  readonly edits: readonly Edit[];
  readonly describe: Describe;
}

/** A change that one of its object's dependants does not follow. */
export interface Conflict {
  /** Under its new name. */
  readonly object: ObjectName;
  /** Under its new name. Absent where the object as a whole is the cause. */
  readonly column?: string;
  readonly reason: string;
}

type Cause = Omit<Conflict, 'reason'>;
type ChangedColumn = ColumnPair & { readonly object: ObjectName };

/** A flow at one point of a plan. */
interface Side {
  readonly flow: Flow;
  readonly result: Result;
  readonly mismatches: readonly Mismatch[];
}

const sameName = (a: ObjectName | undefined, b: ObjectName): boolean => a !== undefined && keyOf(a) === keyOf(b);
const causeOf = ({ object, to }: ChangedColumn): Cause => ({ object, column: to.name });

async function sideOf(flow: Flow, graph: Graph, describe: Describe): Promise<Side> {
  const result = await resultOf(flow, graph, describe);
  return { flow, result, mismatches: mismatchesOf(flow, result, graph) };
}

/** Compares the flows of one object before and after a plan, and blames what goes wrong on the plan's changes. */
class FlowCheck {
  readonly #names: readonly string[];
  /** The columns of the sources that the plan keeps, and those that it drops or hides. */
  readonly #kept: ChangedColumn[];
  readonly #gone: (Cause & { readonly column: string; readonly former: string })[];

  constructor(
    private readonly flow: Flow,
    private readonly old: Flow | undefined,
    private readonly transition: Transition,
  ) {
    const { query, sources } = flow;
    this.#names = [...namesInSql(query), ...referencesIn(query).lookups.flatMap(({ attributes }) => attributes)];
    const edits = sources.flatMap((name) => this.#editOf(name) ?? []);
    this.#kept = edits.flatMap(({ after, kept }) => kept.map((pair) => ({ ...pair, object: after! })));
    this.#gone = edits.flatMap(({ after, kept, dropped }) =>
      [...dropped.map((from) => ({ from, to: from })), ...kept.filter(isHidden)].map(({ from, to }) => ({
        object: after!,
        column: to.name,
        former: from.name,
      })),
    );
  }

  /** Whether the plan changes anything that the flow may use, so that it is worth asking the server. */
  get isTouched(): boolean {
    const { flow, old, transition } = this;
    const isMissing = (name: ObjectName): boolean => !transition.after.get(name) && !!transition.before.get(name);
    if ([...flow.sources, flow.destination].some(isMissing)) return true;
    if (this.#retyped.length > 0 || this.#gone.some(({ former }) => this.#mayRead(former))) return true;
    if (this.#isRedefined) return true;
    if (flow.role === 'compute') return old !== undefined && old.columns[0].type !== flow.columns[0].type;
    const { kept = [], added = [], dropped = [] } = this.#editOf(flow.destination) ?? {};
    const isChanged = (pair: ColumnPair): boolean => pair.from.type !== pair.to.type || isHidden(pair);
    const losesColumn = flow.role === 'write' && kept.some(({ from, to }) => from.defaultKind !== to.defaultKind);
    return losesColumn || kept.some(isChanged) || dropped.length > 0 || (flow.query === undefined && added.length > 0);
  }

  async conflicts(): Promise<Conflict[]> {
    const { before, after, describe } = this.transition;
    const now = await sideOf(this.flow, after, describe);
    const then = this.old && (await sideOf(this.old, before, describe));
    const blame = (causes: readonly Cause[], reason: string): Conflict[] =>
      causes.map((cause) => ({ ...cause, reason }));
    const found = now.mismatches.flatMap((mismatch) =>
      blame(this.#causesOf(mismatch, then), explain(mismatch, this.flow)),
    );
    if (now.mismatches.some((mismatch) => mismatch.kind === 'noObject' && before.get(mismatch.object))) return found;
    const [subject, fix] = [subjectOf(this.flow), 'Declare it as it should be, or change it in the same migration.'];
    const stale = this.#staleNames(now).map(({ former, ...cause }) => ({
      ...cause,
      reason: `${subject} still reads ${former}, so it would fail or give other values. ${fix}`,
    }));
    const fails = this.#keepsQuery ? !now.result.isExact : this.#isRedefined && now.result.isBroken;
    if (fails && then?.result.isExact && found.length + stale.length === 0) {
      const causes = this.#keepsQuery ? [...this.#retyped.map(causeOf), ...this.#gone] : [{ object: this.flow.object }];
      return blame(causes, `${subject} would fail: the server refuses its query after this change. ${fix}`);
    }
    return [...found, ...stale, ...(found.length === 0 && then ? this.#casts() : [])];
  }

  #editOf(name: ObjectName): Edit | undefined {
    return this.transition.edits.find(({ after }) => sameName(after, name));
  }

  /** Whether the plan changes a view or a dictionary itself. The server takes either without trying it. */
  get #isRedefined(): boolean {
    return this.flow.role === 'read' && this.flow.query !== undefined && this.#editOf(this.flow.object) !== undefined;
  }

  get #keepsQuery(): boolean {
    return this.old !== undefined && this.old.query === this.flow.query;
  }

  #mayRead(column: string): boolean {
    const { query } = this.flow;
    return query === undefined || this.#names.includes(column) || /(SELECT|[,.])\s*\*|\bCOLUMNS\(/i.test(query);
  }

  get #retyped(): ChangedColumn[] {
    return this.#kept.filter(({ from, to }) => from.type !== to.type && this.#mayRead(to.name));
  }

  /** The retyped columns that one of the result comes from, as far as the text shows. */
  #inputsOf(column: string): ChangedColumn[] {
    const { query } = this.flow;
    return this.#retyped.filter(({ to }) =>
      query === undefined ? to.name === column : outputsOf(query, to.name).some(({ name }) => name === column),
    );
  }

  /** The changes that bring a mismatch about. There are none for one that was there before, or that is declared. */
  #causesOf(mismatch: Mismatch, then: Side | undefined): Cause[] {
    const { destination: object, query } = this.flow;
    const { column } = mismatch;
    const { kept = [], added = [], dropped = [] } = this.#editOf(object) ?? {};
    const pair = kept.find(({ to }) => to.name === column);
    const former = { ...mismatch, column: mismatch.kind === 'unwritten' ? column : (pair?.from.name ?? column) };
    const isOld = then?.mismatches.some((other) => idOf(other) === idOf(former as Mismatch)) ?? false;
    const own = [{ object, column }];
    if (mismatch.kind === 'narrow' || mismatch.kind === 'notNullable') {
      if (then === undefined || added.some(({ name }) => name === column)) return [];
      const inputs = this.#inputsOf(mismatch.column);
      const isRetyped = pair !== undefined && pair.from.type !== pair.to.type;
      if (isOld && isRetyped) return fits(pair.from.type, pair.to.type) ? [] : own;
      // The value of `a + 1` is wider than `a`. One that is stored in the old type of `a` probably follows it.
      const follows = ({ from }: ColumnPair): boolean =>
        mismatch.taken === from.type || mismatch.taken.endsWith(`, ${from.type})`);
      if (isOld) return inputs.filter(follows).map(causeOf);
      const causes = inputs.length === 0 && query !== undefined && this.#keepsQuery ? this.#retyped : inputs;
      return [...causes.map(causeOf), ...(isRetyped ? own : [])];
    }
    if (isOld) return [];
    if (mismatch.kind === 'noObject') {
      const edit = this.transition.edits.find(({ before }) => sameName(before, mismatch.object));
      return edit ? [{ object: edit.after ?? edit.before }] : [];
    }
    const gone = this.#gone.filter((cause) => cause.former === column || cause.column === column);
    if (mismatch.kind === 'noAttribute') return gone;
    if (mismatch.kind === 'unread') {
      const isOwn = added.some(({ name }) => name === column) || (pair && isHidden(pair));
      // The tables of a Merge need not have all its columns.
      return [...gone, ...(isOwn && this.flow.object.storage?.engine !== 'Merge' ? own : [])];
    }
    const left = [...kept, ...dropped.map((from) => ({ from, to: from }))].filter(({ from }) => from.name === column);
    const renamed = gone.filter((cause) => cause.former !== cause.column && !this.#names.includes(cause.column));
    return [...left.map(({ to }) => ({ object, column: to.name })), ...renamed];
  }

  /** The former names that the flow still reads, or writes while another column has taken them. */
  #staleNames({ result }: Side): (Cause & { former: string })[] {
    const { query, role, destination } = this.flow;
    const isTaken = (pairs: readonly ColumnPair[], name: string): boolean =>
      pairs.some(({ from, to }) => to.name === name && from.name !== name);
    const read = this.#gone.filter(({ object, column, former }) => {
      if (query === undefined || !this.#names.includes(former)) return false;
      if (isTaken(this.#kept, former)) return this.#keepsQuery && role !== 'compute';
      const isThere = this.transition.after.get(object)!.columns.some(({ name }) => name === former);
      // A query that has the new name may give the old one to its result.
      return !result.isExact && !isThere && (column === former || !this.#names.includes(column));
    });
    const { kept = [] } =
      (role === 'write' && query !== undefined && this.#keepsQuery && this.#editOf(destination)) || {};
    const written = kept.filter(({ from }) => isTaken(kept, from.name) && this.#names.includes(from.name));
    return [...read, ...written.map(({ from, to }) => ({ object: destination, column: to.name, former: from.name }))];
  }

  /** A query that casts a widened column to its old type has the same result type, and wraps. */
  #casts(): Conflict[] {
    const { query } = this.flow;
    if (query === undefined || !this.#keepsQuery) return [];
    return this.#retyped.flatMap((pair) => {
      const [name, type] = [pair.to.name, coreType(pair.from.type)];
      const casts = [`to${type}(${name})`, `CAST(${name},'${type}')`, `CAST(${name}AS${type})`, `${name}::${type}`];
      const isCast = outputsOf(query, name).some(({ expression }) => casts.includes(expression.replace(/[\s`]/g, '')));
      if (!isCast || !/^U?Int/.test(type) || fits(coreType(pair.to.type), type)) return [];
      const reason = `${subjectOf(this.flow)} casts ${labelOf(pair.object)}.${name} to ${type}, so wider values would wrap. Change that cast too.`;
      return [{ ...causeOf(pair), reason }];
    });
  }
}

/** Whether a column can no longer be found as it was: by its name, or through `*`. */
function isHidden({ from, to }: ColumnPair): boolean {
  const isStarred = ({ defaultKind = 'DEFAULT' }: ColumnPair['to']): boolean => defaultKind === 'DEFAULT';
  return from.name !== to.name || (isStarred(from) && !isStarred(to));
}

/** The same flow before the plan, if there was one. */
function formerFlow(flow: Flow, { before, edits }: Transition): Flow | undefined {
  const editOf = (name: ObjectName): Edit | undefined => edits.find(({ after }) => sameName(after, name));
  const edit = editOf(flow.object);
  const object = edit?.before ?? before.get(flow.object);
  const peers = object ? flowsOf(object, before).filter(({ role }) => role === flow.role) : [];
  if (flow.role === 'compute') {
    const { name } = flow.columns[0];
    const former = edit?.kept.find(({ to }) => to.name === name)?.from.name ?? name;
    return peers.find(({ columns }) => columns[0].name === former);
  }
  if (flow.object.storage?.engine !== 'Merge') return peers[0];
  return peers.find(({ sources }) => sameName(editOf(flow.sources[0])?.before ?? flow.sources[0], sources[0]));
}

/** The tables that a plan renames out of the pattern of a Merge table or of `merge()`. */
function leftPatterns({ before, after, edits }: Transition): Conflict[] {
  return edits.flatMap(({ before: old, after: object }) => {
    if (object === undefined || sameName(old, object) || after.get(old)) return [];
    return before.dependantsOf(old).flatMap((dependant) => {
      const now = after.get(dependant);
      const finds = (name: ObjectName): boolean => after.dependenciesOf(now!).some((other) => sameName(other, name));
      const stillMatches =
        now &&
        after
          .with([old])
          .dependenciesOf(now)
          .some((other) => sameName(other, old));
      if (!stillMatches || finds(old) || finds(object)) return [];
      return [
        {
          object,
          reason: `The pattern of ${labelOf(now)} does not match ${labelOf(object)}, so it would leave its rows out.`,
        },
      ];
    });
  });
}

/** The changes of a plan after which some object would fail, lose values or wrap them. */
export async function conflictsOf(transition: Transition): Promise<Conflict[]> {
  const conflicts = leftPatterns(transition);
  for (const object of transition.edits.length > 0 ? transition.after.all() : []) {
    for (const flow of flowsOf(object, transition.after)) {
      const check = new FlowCheck(flow, formerFlow(flow, transition), transition);
      if (check.isTouched) conflicts.push(...(await check.conflicts()));
    }
  }
  return conflicts;
}

/**
 * Whether an object works as well in a part of a plan as it does in the whole.
 *
 * @param before The object as it is on the server.
 */
export async function worksIn(
  object: Definition,
  before: Definition | undefined,
  part: Graph,
  whole: Graph,
  describe: Describe,
): Promise<boolean> {
  const final = whole.get(object);
  const peers = final ? flowsOf(final, whole) : [];
  // A pattern that has been changed for a table's new name finds nothing while the table waits for that name.
  const needed = whole.resolve({ ...referencesOf(object), tables: [], lookups: [] });
  const isRepointed =
    String(object.storage?.args) !== String(before?.storage?.args) || object.view?.query !== before?.view?.query;
  if (isRepointed && needed.some((name) => part.get(name) === undefined)) return false;
  for (const flow of flowsOf(object, part)) {
    const others = [...flow.sources, flow.destination].filter((name) => !sameName(name, object));
    const peer = peers.find(({ role, query, sources }) =>
      query === undefined ? role === flow.role && sameName(sources[0], flow.sources[0]) : query === flow.query,
    );
    if (peer === undefined || others.every((name) => part.get(name) === whole.get(name))) continue;
    const [now, later] = [await sideOf(flow, part, describe), await sideOf(peer, whole, describe)];
    const known = later.mismatches.map(idOf);
    // A column that only the part has waits to be dropped.
    const isWanted = ({ column }: Mismatch): boolean =>
      flow.query !== undefined || column === undefined || final!.columns.some(({ name }) => name === column);
    const isStarred = ({ kind, column }: Mismatch): boolean => kind === 'unwritten' && !later.result.types.has(column);
    const isNew = (mismatch: Mismatch): boolean =>
      !known.includes(idOf(mismatch)) && isWanted(mismatch) && !isStarred(mismatch);
    if ((later.result.isExact && !now.result.isExact) || now.mismatches.some(isNew)) return false;
  }
  return true;
}

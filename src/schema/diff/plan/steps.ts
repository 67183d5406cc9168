import { quoteName } from '../../../types/names/quoting';
import type { Destination } from '../../declare/declaration';
import { keyOf, labelOf, type Definition, type ObjectName } from '../../definition/definition';
import { referencesOf } from '../../definition/references';
import type { SchemaStep } from '../../step';
import { alter, create, drop, rename, replace, toggleView, type Change, type Comparison } from '../change';
import { matchColumns } from '../columns/match';
import { renamesOf } from '../columns/renames';
import { keptTableWarnings } from '../copy/explanation';
import type { Conflict } from '../dependants/conflicts';
import type { Graph } from '../dependants/graph';
import { overwrites } from '../dependants/materialized-views';
import { interimQueries, staleViews } from '../dependants/stale-views';
import { flushesFor } from '../dependants/waiting-rows';
import { objectChanges, withAttributes } from '../object-changes';
import { graphAfter, isEdit, isRename, subjectOf, type Move } from './moves';

/** Moves, with what is known of their effect on other objects. */
export interface Plan {
  readonly before: Graph;
  readonly moves: readonly Move[];
  readonly conflicts: readonly Conflict[];
  /** The materialized views whose columns go stale. */
  readonly stale: readonly ObjectName[];
  /** Whether a materialized view that names a table takes its inserts, rather than joins it. */
  isTriggeredBy(view: Definition, table: Definition): boolean;
}

const CHANGES_COLUMNS = /^RENAME|^ALTER.* (ADD|DROP|MODIFY|RENAME) COLUMN /;
const REMOVES_NAMES = /^(RENAME|DROP) |^ALTER.* (DROP|RENAME) COLUMN /;

export function stepOf(change: Change, move: Move): SchemaStep {
  const { sql, description, explanation, destructive, replicated, operation } = change;
  const { entity } = move;
  const table = entity?.tableName ?? subjectOf(move).name;
  return { sql, description, explanation, destructive, replicated, operation, entity, table };
}

/** Marks the steps that conflicts blame: those of a column where it has its own, and otherwise all. */
function marked(changes: readonly Change[], conflicts: readonly Conflict[]): Change[] {
  return conflicts.reduce<Change[]>(
    (steps, { column, reason }) => {
      const own = steps.filter((step) => column !== undefined && step.column === column);
      const blamed = own.length > 0 ? own : steps;
      return steps.map((step) => {
        if (!blamed.includes(step)) return step;
        const isSaid = step !== blamed[0] || step.explanation?.includes(reason);
        const explanation = isSaid ? step.explanation : [step.explanation ?? [], reason].flat().join(' ');
        return { ...step, destructive: true, explanation };
      });
    },
    [...changes],
  );
}

/**
 * Puts the steps of a plan in their order. Rows that wait are sent on, what takes inserts is dropped, and names change.
 * Then each object changes after those that it uses. Last, each loses columns, or is dropped, after those that used it.
 */
class Schedule {
  readonly #steps: SchemaStep[] = [];
  readonly #late = new Map<Move, Change[]>();
  readonly #after: Graph;
  /** The Buffers that have been taken away, and those of them that are back. */
  readonly #removed = new Set<string>();
  readonly #restored = new Set<string>();
  readonly #interimQueries = new Map<string, string>();

  constructor(
    private readonly plan: Plan,
    private readonly destination: Destination,
  ) {
    this.#after = graphAfter(plan.before, plan.moves);
  }

  steps(): SchemaStep[] {
    const { before, moves } = this.plan;
    const existing = moves.filter(({ live }) => live !== undefined);
    const usersFirst = before.inCreationOrder(existing, ({ live }) => live!).reverse();
    const drops = usersFirst.filter(({ wanted }) => wanted === undefined);
    const goesFirst = ({ live }: Move): boolean =>
      live!.kind === 'MATERIALIZED VIEW' || live!.storage?.engine === 'Buffer' || this.#after.get(live!) !== undefined;
    this.#flush(existing);
    for (const move of drops.filter(goesFirst)) this.#drop(move);

    const renames = moves.filter(isRename);
    // A view that goes on reading a name has to look it up again, once another table has it.
    const detached = renames.flatMap((move) =>
      this.#readersOf(move.live!)
        .filter((view) => this.#after.get(view) === view && this.#after.get(move.live!))
        .map((view) => ({ view, move })),
    );
    for (const { view, move } of detached) this.#add(move, [toggleView('Detach', view)]);
    this.#rename(renames);
    const staying = moves.filter(({ wanted }) => wanted !== undefined);
    for (const move of this.#after.inCreationOrder(staying, subjectOf)) this.#change(move);
    for (const { view, move } of detached) this.#add(move, [toggleView('Attach', view)]);

    this.#refreshViews();
    for (const move of usersFirst) this.#add(move, this.#late.get(move) ?? []);
    for (const move of drops.filter((other) => !goesFirst(other))) this.#drop(move);
    return this.#steps;
  }

  #add(move: Move, changes: readonly Change[]): void {
    this.#steps.push(...changes.map((change) => stepOf(change, move)));
  }

  #moveOf(live: ObjectName): Move | undefined {
    return this.plan.moves.find((move) => move.live !== undefined && keyOf(move.live) === keyOf(live));
  }

  #marked(changes: readonly Change[], move: Move): Change[] {
    const key = keyOf(subjectOf(move));
    return marked(
      changes,
      this.plan.conflicts.filter(({ object }) => keyOf(object) === key),
    );
  }

  /** The materialized views that take a table's inserts, and that the plan keeps. */
  #readersOf(table: Definition): Definition[] {
    return this.plan.before
      .all()
      .filter(
        (view) => view.kind === 'MATERIALIZED VIEW' && !view.view!.refresh && this.plan.isTriggeredBy(view, table),
      )
      .filter((view) => this.#nextOf(view) !== undefined);
  }

  #nextOf(live: Definition): Definition | undefined {
    const move = this.#moveOf(live);
    return move ? move.wanted && this.#after.get(move.wanted) : this.#after.get(live);
  }

  #flush(moves: readonly Move[]): void {
    const seen = new Set<string>();
    // Dropping a Buffer flushes it.
    for (const move of moves.filter((other) => isEdit(other) && other.live!.storage?.engine !== 'Buffer')) {
      const { live, comparison } = move;
      const removesNames =
        !comparison || isRename(move) || objectChanges(comparison).some(({ sql }) => REMOVES_NAMES.test(sql));
      if (removesNames) this.#add(move, flushesFor(live!, this.plan.before, this.destination, seen));
    }
  }

  #drop(move: Move): void {
    this.#add(move, this.#marked([drop(move.live!, this.destination)], move));
    this.#removed.add(keyOf(move.live!));
  }

  /** A Buffer cannot follow a change of its table's columns or name, so it is away meanwhile. */
  #removeBuffers(move: Move, hasRenamed: boolean): void {
    for (const buffer of this.plan.before.buffersOf(move.live!)) {
      const next = this.#nextOf(buffer);
      if (next === undefined || this.#removed.has(keyOf(buffer))) continue;
      this.#add(this.#moveOf(buffer) ?? move, [
        drop(hasRenamed ? { ...buffer, name: next.name } : buffer, this.destination),
      ]);
      this.#removed.add(keyOf(buffer));
    }
  }

  #restoreBuffers(move: Move): void {
    for (const buffer of this.plan.before.buffersOf(move.live!)) {
      const own = this.#moveOf(buffer);
      const next = own ? own.comparison?.wanted : buffer;
      if (next === undefined || !this.#removed.has(keyOf(buffer)) || this.#restored.has(keyOf(next))) continue;
      this.#add(own ?? move, own ? this.#marked([create(next)], own) : [create(next)]);
      this.#restored.add(keyOf(next));
    }
  }

  #rename(renames: readonly Move[]): void {
    for (const move of renames) this.#removeBuffers(move, false);
    // One rename may free the name that another takes.
    const waiting = new Set(renames);
    const run = (move: Move): void => {
      if (!waiting.delete(move)) return;
      const [live, wanted] = [move.live!, move.wanted!];
      for (const other of renames) if (keyOf(other.live!) === keyOf(wanted)) run(other);
      if (this.#removed.has(keyOf(live)) || this.#keepsOldName(move)) return;
      const whole = this.plan.conflicts.filter(({ object, column }) => keyOf(object) === keyOf(wanted) && !column);
      this.#add(move, marked([rename(live, wanted, this.destination)], whole));
    };
    renames.forEach(run);
  }

  /** The server alters no table whose expressions name a missing dictionary, so both names exist for a while. */
  #keepsOldName(move: Move): boolean {
    const [live, wanted] = [move.live!, move.wanted!];
    const areDictionaries = live.kind === 'DICTIONARY' && wanted.kind === 'DICTIONARY';
    return (
      areDictionaries && isRename(move) && this.#after.get(live) === undefined && this.#lookedUp(live) !== undefined
    );
  }

  /** The attributes that the columns of tables read from a dictionary, if any of them use it. */
  #lookedUp(dictionary: Definition): string[] | undefined {
    const { before } = this.plan;
    const lookups = before
      .all()
      .flatMap((table) => (table.storage ? referencesOf(table).lookups : []))
      .filter((lookup) => keyOf(before.nameOf(lookup)) === keyOf(dictionary));
    return lookups.length > 0 ? lookups.flatMap(({ attributes }) => attributes) : undefined;
  }

  /** A dictionary keeps the attributes that it loses until the columns that look them up have changed. */
  #dictionaryChanges(move: Move, comparison: Comparison): Change[] {
    const { from, wanted } = comparison;
    if (this.#keepsOldName(move)) return [create(wanted), { ...drop(move.live!, this.destination), isLate: true }];
    const used = this.#lookedUp(move.live!) ?? [];
    const renamed = this.plan.before.dependenciesOf(move.live!).flatMap((name) => {
      const { live, comparison: source } = this.#moveOf(name) ?? {};
      return source ? [...renamesOf(source.to, live!)] : [];
    });
    const leaving = from.columns
      .filter(({ name }) => used.includes(name) && !wanted.columns.some((column) => column.name === name))
      .map((column) => {
        const next = new Map(renamed).get(column.name);
        return { ...column, sourceExpression: column.sourceExpression ?? (next && quoteName(next)) };
      });
    if (leaving.length === 0) return objectChanges(comparison);
    return [
      ...objectChanges(withAttributes(comparison, leaving)),
      { ...replace(wanted), isLate: true, column: leaving[0].name },
    ];
  }

  #comparisonOf(move: Move): Comparison {
    const comparison = move.comparison!;
    const readers = this.#readersOf(move.live!).map((view) => ({ live: view, next: this.#nextOf(view)! }));
    const stillReads = (view: Definition): boolean =>
      this.#after.dependenciesOf(view).some((name) => keyOf(name) === keyOf(comparison.to));
    const query = this.#interimQueries.get(keyOf(comparison.to));
    const { wanted } = comparison;
    return {
      ...comparison,
      wanted: query === undefined ? wanted : { ...wanted, view: { ...wanted.view!, query } },
      // One that stays as it is under a table's old name is detached already.
      readers: readers.flatMap(({ live, next }) => (isRename(move) && live === next ? [] : [next])),
      views: readers
        .filter(({ next }) => next.view !== undefined && stillReads(next))
        .map(({ live, next: view }) => ({ live, view, target: view.view!.to ? this.#after.get(view.view!.to) : view })),
      warnings: keptTableWarnings(comparison.from, this.#after),
    };
  }

  #change(move: Move): void {
    const wanted = move.wanted!;
    if (this.#restored.has(keyOf(wanted))) return;
    if (move.live === undefined) {
      const target = wanted.view?.to;
      // A target that the same plan creates has no rows to lose.
      const isNew = this.plan.moves.some(
        ({ live, wanted: other }) => !live && target && keyOf(other!) === keyOf(target),
      );
      return this.#add(move, this.#marked([create(wanted, isNew ? undefined : overwrites(wanted))], move));
    }
    if (!isEdit(move) && !move.first?.length) return;
    const comparison = this.#comparisonOf(move);
    const isDictionary = wanted.kind === 'DICTIONARY' && move.live.kind === 'DICTIONARY';
    const own = isDictionary ? this.#dictionaryChanges(move, comparison) : objectChanges(comparison);
    const changes = this.#marked([...(move.first ?? []), ...own], move);
    const late = changes.filter(({ isLate }) => isLate);
    if (late.length > 0) {
      for (const [view, query] of interimQueries(comparison, matchColumns(comparison)))
        this.#interimQueries.set(keyOf(view), query);
    }
    if (changes.some(({ sql }) => CHANGES_COLUMNS.test(sql))) this.#removeBuffers(move, true);
    this.#add(
      move,
      changes.filter(({ isLate }) => !isLate),
    );
    this.#late.set(move, late);
    this.#restoreBuffers(move);
  }

  /** Giving a materialized view its own query again makes the server work out its columns afresh. */
  #refreshViews(): void {
    if (!this.destination.features.has('modernDdl')) return;
    const { before, moves, stale } = this.plan;
    const hasViews = before.all().some(({ view }) => view?.to);
    const owners = new Map<string, [Definition, Move]>();
    for (const move of hasViews ? moves.filter(({ comparison }) => comparison) : []) {
      const comparison = this.#comparisonOf(move);
      for (const view of staleViews(comparison, matchColumns(comparison))) owners.set(keyOf(view), [view, move]);
    }
    for (const view of stale.flatMap((name) => this.#after.get(name) ?? [])) {
      if (!owners.has(keyOf(view))) owners.set(keyOf(view), [view, this.#moveOf(view) ?? moves.find(isEdit)!]);
    }
    for (const [view, move] of owners.values()) {
      // One that leaves dropped columns out meanwhile gets its query back later.
      if (this.#interimQueries.has(keyOf(view))) continue;
      const description = `Update the columns of ${labelOf(view)}`;
      this.#add(move, [alter(view, `MODIFY QUERY ${view.view!.query}`, description, { isLocal: true })]);
    }
  }
}

/** The statements of a plan, in running order. */
export function stepsOf(plan: Plan, destination: Destination): SchemaStep[] {
  return new Schedule(plan, destination).steps();
}

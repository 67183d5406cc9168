import type { Connection } from '../../connection/connection';
import { DefinitionError } from '../../errors/errors';
import type { EntityMetadata } from '../../metadata/entity-metadata';
import { quoteName } from '../../types/names/quoting';
import { createSql } from '../definition/ddl';
import { keyOf, labelOf, type Definition, type ObjectName } from '../definition/definition';
import { formatStatements, readDialect } from '../live/dialect';
import { LiveSchema } from '../live/live-schema';
import { expand } from '../apply/statement';
import type { SchemaStep } from '../step';
import { Aligner, HIDDEN } from './compare/align';
import { alter, create, drop, type Change, type Comparison } from './change';
import { matchColumns } from './columns/match';
import { overwrites, type Feed } from './dependants/materialized-views';
import { isBufferOf, isSame, objectChanges, safePart } from './object-changes';
import { dependenciesOf, inCreationOrder } from './dependants/order';
import { afterRenames, checkRenames, renamesOf, undoingRenames } from './columns/renames';
import { interimQueries, viewRefreshes } from './dependants/stale-views';

/** An entity with what it declares. */
export interface Declared {
  readonly entity: EntityMetadata;
  readonly wanted: Definition;
}

/** One object's way from how it is to how it should be. Without `comparison`, it is created or dropped. */
interface Move extends Declared {
  readonly comparison?: Comparison;
  /** What has to happen before the comparison holds. */
  readonly first?: readonly Change[];
}

export function stepOf(
  { sql, description, explanation, destructive, replicated, operation }: Change,
  entity: EntityMetadata,
): SchemaStep {
  return { sql, description, explanation, destructive, replicated, operation, entity };
}

const shapeOf = ({ columns }: Definition): string => columns.map(({ name, type }) => `${name} ${type}`).join();

/** Works out the steps for one connection, from a few queries however many entities there are. */
export class Planner {
  private constructor(
    private readonly connection: Connection,
    private readonly live: LiveSchema,
    private readonly aligner: Aligner,
    private readonly moves: readonly Move[],
  ) {}

  static async read(connection: Connection, declared: readonly Declared[]): Promise<Planner> {
    for (const { wanted } of declared) checkRenames(wanted);
    const databases = declared.map(({ wanted }) => wanted.database);
    let live = await LiveSchema.read(connection, databases);
    const readers = declared.flatMap(({ wanted }) => live.readersOf(wanted));
    const unread = readers.map(({ database }) => database).filter((name) => name && !databases.includes(name));
    if (unread.length > 0) live = await LiveSchema.read(connection, [...databases, ...unread]);
    const needsDialect = declared.some(({ wanted }) => live.has(wanted));
    const dialect = needsDialect ? await readDialect(connection) : { functions: new Map(), tableSettings: new Map() };
    const aligner = new Aligner(live, dialect);
    const compare = (wanted: Definition, printed?: Definition): Comparison | undefined => {
      if (!live.has(wanted)) return undefined;
      const object = live.get(wanted);
      if (object) return Planner.#compare(aligner, connection, object, wanted, printed);
      throw new DefinitionError(
        `${labelOf(wanted)} is of a kind that no entity can declare. Drop it, or mark the entity readonly.`,
      );
    };
    const ordered = inCreationOrder(declared, ({ wanted }) => wanted, connection.database);
    const moves = ordered.map((item) => ({ ...item, comparison: compare(item.wanted) }));
    // Only the server knows all its spellings. A password stays out of its log.
    const unsure = moves.filter(
      ({ comparison: sides }) => sides && !isSame(sides.from, sides.to) && !createSql(sides.from).includes(HIDDEN),
    );
    const statements = unsure.map(({ wanted }) => expand(createSql(wanted, 'fail'), connection.database));
    for (const [index, text] of (await formatStatements(connection, statements)).entries()) {
      if (text !== undefined) unsure[index].comparison = compare(unsure[index].wanted, live.parse(text));
    }
    return new Planner(connection, live, aligner, moves);
  }

  static #compare(
    aligner: Aligner,
    destination: Connection,
    live: Definition,
    wanted: Definition,
    printed?: Definition,
  ): Comparison {
    const from = afterRenames(live, renamesOf(wanted, live));
    return { from, to: aligner.align(wanted, from, printed), wanted, destination };
  }

  /** Every step towards the entities. */
  up(): SchemaStep[] {
    return this.#steps(this.#withFeeds(this.moves), false);
  }

  /** The steps that lose nothing and drop nothing. */
  safe(): SchemaStep[] {
    const held = new Set<string>();
    const possible = this.moves.filter(({ wanted, comparison }) => {
      const waits = (): boolean =>
        held.size > 0 && dependenciesOf(wanted, this.connection.database).some((other) => held.has(keyOf(other)));
      if (comparison || !(this.#lossOnCreating(wanted) ?? waits())) return true;
      held.add(keyOf(wanted));
      return false;
    });
    const safeOf = (move: Move): Move => ({ ...move, comparison: move.comparison && safePart(move.comparison) });
    const outcome = (moves: readonly Move[]): string =>
      moves.map(({ comparison }) => comparison && shapeOf(comparison.to)).join();
    // What is held back from a view or its target holds back their source, which may be another view's target.
    let safe = possible.map(safeOf);
    for (let before = ''; before !== outcome(safe);) {
      before = outcome(safe);
      safe = this.#withFeeds(safe).map((move) => (move.comparison?.feeds?.length ? safeOf(move) : move));
    }
    return this.#steps(safe, false);
  }

  /** The steps that undo `up`. */
  down(): SchemaStep[] {
    const back = this.moves.flatMap(({ entity, wanted, comparison }): Move[] => {
      if (comparison === undefined) return [];
      const live = this.live.get(wanted)!;
      const renames = renamesOf(wanted, live);
      const former = undoingRenames(live, renames);
      // A new column may have taken the name that a renamed one gets back.
      const isInTheWay = (name: string): boolean => renames.has(name) && ![...renames.values()].includes(name);
      const columns = comparison.to.columns.map((column) => ({ ...column, renamedFrom: undefined }));
      const current = { ...comparison.to, columns: columns.filter(({ name }) => !isInTheWay(name)) };
      const first = columns
        .filter(({ name }) => isInTheWay(name))
        .map(({ name }) =>
          alter(current, `DROP COLUMN ${quoteName(name)}`, `Drop the column ${labelOf(current)}.${name}`, {
            loses: `The values of ${name} are deleted.`,
          }),
        );
      return [
        { entity, wanted: former, first, comparison: Planner.#compare(this.aligner, this.connection, current, former) },
      ];
    });
    const created = this.moves.filter(({ comparison }) => comparison === undefined).reverse();
    const drops = (isReader: boolean): SchemaStep[] =>
      created
        .filter(
          ({ wanted }) => (wanted.kind === 'MATERIALIZED VIEW' || wanted.storage?.engine === 'Buffer') === isReader,
        )
        .map(({ entity, wanted }) => stepOf(drop(wanted, this.connection), entity));
    const steps = this.#steps(
      inCreationOrder(this.#withFeeds(back), ({ wanted }) => wanted, this.connection.database),
      true,
    );
    const hint = `The server does not show passwords. Put the old one in place of ${HIDDEN}.`;
    return [
      ...drops(true),
      ...steps.map((step) => (step.sql.includes(HIDDEN) ? { ...step, explanation: hint } : step)),
      ...drops(false),
    ];
  }

  #steps(moves: readonly Move[], isDown: boolean): SchemaStep[] {
    const steps: SchemaStep[] = [];
    const late: SchemaStep[] = [];
    const recreated = new Set<string>();
    const interim = new Map<string, string>();
    for (const { entity, wanted: declared, comparison, first = [] } of moves) {
      if (recreated.has(keyOf(declared))) continue;
      const query = interim.get(keyOf(declared));
      const wanted = query === undefined ? declared : { ...declared, view: { ...declared.view!, query } };
      const changes = comparison
        ? [
            ...first,
            ...objectChanges({
              ...comparison,
              wanted: query === undefined ? comparison.wanted : wanted,
              readers: this.live.readersOf(wanted),
            }),
          ]
        : [create(wanted, this.#lossOnCreating(wanted))];
      if (comparison && changes.some(({ isLate }) => isLate)) {
        for (const [view, text] of interimQueries(comparison, matchColumns(comparison))) interim.set(keyOf(view), text);
      }
      const buffers = comparison ? this.#buffersFor(comparison, changes, moves, isDown) : [];
      steps.push(
        ...buffers.map(({ before, owner }) => stepOf(drop(before, this.connection), owner ?? entity)),
        ...changes.filter(({ isLate }) => !isLate).map((change) => stepOf(change, entity)),
        ...buffers.map(({ after, owner }) => stepOf(create(after), owner ?? entity)),
      );
      late.unshift(...changes.filter(({ isLate }) => isLate).map((change) => stepOf(change, entity)));
      for (const { after } of buffers) recreated.add(keyOf(after));
    }
    const after = this.#outcomeOf(moves);
    const refreshes = moves.flatMap(({ entity, comparison }) => {
      if (comparison === undefined) return [];
      const feeds = this.#feedsOf(comparison.from, after).filter(
        ({ view }) => view.view!.query === this.live.get(view)?.view?.query,
      );
      if (feeds.length === 0) return [];
      return viewRefreshes({ ...comparison, feeds }, matchColumns(comparison), (view) => this.live.get(view)!).map(
        (change) => stepOf(change, entity),
      );
    });
    return [...steps, ...refreshes, ...late];
  }

  /** Finds each object as some moves leave it. */
  #outcomeOf(moves: readonly Move[]): (name: ObjectName) => Definition | undefined {
    const outcomes = new Map(moves.map(({ wanted, comparison }) => [keyOf(wanted), comparison?.to ?? wanted]));
    return (name) => outcomes.get(keyOf(name)) ?? this.live.get(name);
  }

  #feedsOf(table: Definition, after: (name: ObjectName) => Definition | undefined): Feed[] {
    return this.live.readersOf(table).flatMap((name) => {
      const view = after(name);
      return view?.view && !view.view.refresh ? [{ view, target: view.view.to ? after(view.view.to) : view }] : [];
    });
  }

  #withFeeds(moves: readonly Move[]): Move[] {
    const after = this.#outcomeOf(moves);
    return moves.map(({ comparison, ...move }) => ({
      ...move,
      comparison: comparison && { ...comparison, feeds: this.#feedsOf(comparison.from, after) },
    }));
  }

  /** A target that the same plan creates has no rows to lose. */
  #lossOnCreating(object: Definition): string | undefined {
    const target = object.view?.to;
    const isNew = target && this.moves.some(({ wanted, comparison }) => !comparison && keyOf(wanted) === keyOf(target));
    return isNew ? undefined : overwrites(object);
  }

  /** The Buffers to take away while a table's columns change, which flushes them, and what to put back. */
  #buffersFor(
    { from, to }: Comparison,
    changes: readonly Change[],
    moves: readonly Move[],
    isDown: boolean,
  ): { before: Definition; after: Definition; owner?: EntityMetadata }[] {
    if (!changes.some(({ sql }) => /^RENAME|^ALTER.* (ADD|DROP|MODIFY|RENAME) COLUMN /.test(sql))) return [];
    return this.live
      .all()
      .filter((buffer) => isBufferOf(buffer, from))
      .map((before) => {
        const move = moves.find(({ wanted }) => keyOf(wanted) === keyOf(before));
        if (move) return { before, after: move.comparison!.wanted, owner: move.entity };
        // A Buffer that no entity declares comes back as it was. One that mirrored its table still does.
        const mirrors = !isDown && shapeOf(before) === shapeOf(from);
        return {
          before,
          after: mirrors ? { ...before, columns: to.columns.map((column) => ({ ...column, ttl: undefined })) } : before,
        };
      });
  }
}

import type { Connection } from '../../connection/connection';
import { DefinitionError } from '../../errors/errors';
import type { EntityMetadata } from '../../metadata/entity-metadata';
import { createSql } from '../definition/ddl';
import { keyOf, labelOf, type Definition } from '../definition/definition';
import { formatStatements, readDialect } from '../live/dialect';
import { LiveSchema } from '../live/live-schema';
import { expand } from '../statement';
import type { SchemaStep } from '../step';
import { Aligner, HIDDEN } from './align';
import { create, drop, type Change, type Comparison } from './change';
import { isBufferOf, isSame, objectChanges, safePart } from './object-changes';
import { inCreationOrder } from './order';
import { afterRenames, renamesOf, undoingRenames } from './renames';

/** An entity with what it declares. */
export interface Declared {
  readonly entity: EntityMetadata;
  readonly wanted: Definition;
}

/** One object's way from how it is to how it should be. Without `comparison`, it is created or dropped. */
interface Move extends Declared {
  readonly comparison?: Comparison;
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
    const live = await LiveSchema.read(
      connection,
      declared.map(({ wanted }) => wanted.database),
    );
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
    return this.#steps(this.moves, false);
  }

  /** The steps that lose nothing and drop nothing. */
  safe(): SchemaStep[] {
    return this.#steps(
      this.moves.map((move) => ({ ...move, comparison: move.comparison && safePart(move.comparison) })),
      false,
    );
  }

  /** The steps that undo `up`. */
  down(): SchemaStep[] {
    const back = this.moves.flatMap(({ entity, wanted, comparison }): Move[] => {
      if (comparison === undefined) return [];
      const live = this.live.get(wanted)!;
      const former = undoingRenames(live, renamesOf(wanted, live));
      const current = {
        ...comparison.to,
        columns: comparison.to.columns.map((column) => ({ ...column, renamedFrom: undefined })),
      };
      return [{ entity, wanted: former, comparison: Planner.#compare(this.aligner, this.connection, current, former) }];
    });
    const created = this.moves.filter(({ comparison }) => comparison === undefined).reverse();
    const drops = (isReader: boolean): SchemaStep[] =>
      created
        .filter(
          ({ wanted }) => (wanted.kind === 'MATERIALIZED VIEW' || wanted.storage?.engine === 'Buffer') === isReader,
        )
        .map(({ entity, wanted }) => stepOf(drop(wanted, this.connection), entity));
    const steps = this.#steps(
      inCreationOrder(back, ({ wanted }) => wanted, this.connection.database),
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
    for (const { entity, wanted, comparison } of moves) {
      if (recreated.has(keyOf(wanted))) continue;
      const changes = comparison
        ? objectChanges({ ...comparison, readers: this.live.readersOf(wanted) })
        : [create(wanted)];
      const buffers = comparison ? this.#buffersFor(comparison, changes, moves, isDown) : [];
      steps.push(
        ...buffers.map(({ before, owner }) => stepOf(drop(before, this.connection), owner ?? entity)),
        ...changes.filter(({ isLate }) => !isLate).map((change) => stepOf(change, entity)),
        ...buffers.map(({ after, owner }) => stepOf(create(after), owner ?? entity)),
      );
      late.unshift(...changes.filter(({ isLate }) => isLate).map((change) => stepOf(change, entity)));
      for (const { after } of buffers) recreated.add(keyOf(after));
    }
    return [...steps, ...late];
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

import type { Connection } from '../../../connection/connection';
import { DefinitionError } from '../../../errors/errors';
import type { EntityMetadata } from '../../../metadata/entity-metadata';
import { expand } from '../../apply/statement';
import { createSql } from '../../definition/ddl';
import { keyOf, labelOf, type Definition, type ObjectName } from '../../definition/definition';
import { describer } from '../../live/describe';
import { formatStatements, readDialect } from '../../live/dialect';
import { LiveSchema } from '../../live/live-schema';
import type { SchemaStep } from '../../step';
import type { Comparison } from '../change';
import { isConverted, matchColumns } from '../columns/match';
import { afterRenames, checkRenames, renamesAmong, renamesOf } from '../columns/renames';
import { Aligner, HIDDEN } from '../compare/align';
import type { Conflict } from '../dependants/conflicts';
import { Graph } from '../dependants/graph';
import { isSame } from '../object-changes';
import { impactOf, type Impact, type Surroundings } from './impact';
import { graphAfter, inverseOf, isEdit, type Move } from './moves';
import { safeImpact } from './safe-moves';
import { stepsOf, type Plan } from './steps';

/** An entity with what it declares. */
export interface Declared {
  readonly entity: EntityMetadata;
  readonly wanted: Definition;
}

/** What a plan does with the objects that it is not given. */
export interface PlannerOptions {
  /** Those to drop, where this server has them. */
  readonly drop?: readonly ObjectName[];
  /** Those that must stay as they are, such as the tables of read-only entities. */
  readonly isProtected?: (object: ObjectName) => boolean;
}

/** The name that each declared object has on the server, where that is not its own. */
function formerNames(declared: readonly Declared[], live: LiveSchema): Map<string, ObjectName> {
  const names = new Map<string, ObjectName>();
  for (const database of new Set(declared.map(({ wanted }) => wanted.database))) {
    const objects = declared.map(({ wanted }) => wanted).filter((wanted) => wanted.database === database);
    checkRenames(objects, `the database ${database ?? live.database}`);
    for (const [old, name] of renamesAmong(objects, (other) => live.has({ database, name: other }))) {
      names.set(keyOf({ database, name }), { database, name: old });
    }
  }
  return names;
}

/** In how many of the parts that have two spellings an object differs. */
function respellings({ from, to }: Comparison): number {
  const keys = (['orderBy', 'primaryKey', 'partitionBy', 'sampleBy'] as const).filter(
    (key) => from.storage?.[key] !== to.storage?.[key],
  );
  return keys.length + +(from.view?.query !== to.view?.query);
}

function liveObject(live: LiveSchema, name: ObjectName): Definition {
  const object = live.get(name);
  if (object) return object;
  throw new DefinitionError(
    `${labelOf(name)} is of a kind that no entity can declare. Drop it by hand, or mark the entity readonly.`,
  );
}

/** Works out the steps for one connection, from a few queries however many entities there are. */
export class Planner {
  private constructor(
    private readonly connection: Connection,
    private readonly live: LiveSchema,
    private readonly surroundings: Surroundings,
    private readonly moves: readonly Move[],
    private readonly impact: Impact,
  ) {}

  static async read(
    connection: Connection,
    declared: readonly Declared[],
    { drop = [], isProtected = () => false }: PlannerOptions = {},
  ): Promise<Planner> {
    for (const { wanted } of declared) checkRenames(wanted.columns, labelOf(wanted));
    const databases = [...declared.map(({ wanted }) => wanted), ...drop].map(({ database }) => database);
    let live = await LiveSchema.read(connection, databases);
    const former = formerNames(declared, live);
    const freed = new Set([...former.values()].map(keyOf));
    const needsDialect = former.size > 0 || declared.some(({ wanted }) => live.has(wanted));
    const dialect = needsDialect ? await readDialect(connection) : { functions: new Map(), tableSettings: new Map() };
    const aligner = new Aligner(live, dialect);
    const compare = (object: Definition, wanted: Definition, printed?: Definition): Comparison => {
      const from = { ...afterRenames(object, renamesOf(wanted, object)), name: wanted.name };
      return { from, to: aligner.align(wanted, from, printed), wanted, destination: connection };
    };
    const kept = declared.map(({ entity, wanted }) => {
      const name = former.get(keyOf(wanted)) ?? (live.has(wanted) && !freed.has(keyOf(wanted)) ? wanted : undefined);
      const object = name && liveObject(live, name);
      return { entity, live: object, wanted, comparison: object && compare(object, wanted) };
    });
    // Only the server knows all its spellings. A password stays out of its log.
    const unsure = kept
      .filter(({ comparison: sides }) => sides && !isSame(sides.from, sides.to))
      .flatMap((move) => [move.wanted, move.wanted.asWritten ?? []].flat().map((wanted) => ({ move, wanted })));
    const statements = unsure.map(({ move, wanted }) =>
      createSql(move.live!).includes(HIDDEN) ? '' : expand(createSql(wanted, 'fail'), connection.database),
    );
    const printed = await formatStatements(connection, statements);
    for (const [index, { move, wanted }] of unsure.entries()) {
      const comparison = compare(move.live!, wanted, live.parse(printed[index] ?? ''));
      if (wanted === move.wanted || respellings(comparison) < respellings(move.comparison!))
        Object.assign(move, { wanted, comparison });
    }
    const dropped = drop.filter((name) => live.has(name) && !freed.has(keyOf(name)));
    const moves: Move[] = [...kept, ...dropped.map((name) => ({ live: liveObject(live, name) }))];
    if (moves.some(isEdit)) live = await live.withDependants(connection);
    const surroundings: Surroundings = {
      before: new Graph(live.all(), connection.database),
      describe: describer(connection),
      compare,
      mayChange: (object) =>
        (object.database === undefined || databases.includes(object.database)) &&
        !isProtected(object) &&
        // Making such a view again takes the right to act for its definer.
        !/DEFINER|NONE/.test(object.view?.security ?? '') &&
        !createSql(object).includes(HIDDEN),
    };
    return new Planner(connection, live, surroundings, moves, await impactOf(moves, surroundings));
  }

  /** The changes that some dependant does not follow. */
  get conflicts(): readonly Conflict[] {
    return this.impact.conflicts;
  }

  get warnings(): readonly string[] {
    return this.impact.warnings;
  }

  /** Whether the server has an object. */
  has(name: ObjectName): boolean {
    return this.live.has(name);
  }

  /** The objects of the connection's own database that the plan neither declares nor drops. */
  get undeclared(): string[] {
    const known = new Set(this.moves.flatMap(({ live }) => (live ? [keyOf(live)] : [])));
    return [...this.live.tables].filter((name) => !known.has(keyOf({ name })));
  }

  /** Every step towards the entities. */
  up(): SchemaStep[] {
    return this.#steps({ ...this.impact, before: this.surroundings.before });
  }

  /** The steps that lose nothing and drop nothing. */
  async safe(): Promise<SchemaStep[]> {
    const impact = await safeImpact(this.moves, this.impact, this.surroundings);
    return this.#steps({ ...impact, before: this.surroundings.before });
  }

  /** The steps that undo `up`. */
  down(): SchemaStep[] {
    const { before, compare } = this.surroundings;
    const { moves, stale } = this.impact;
    const back = moves.map((move) => inverseOf(move, compare));
    const conflicts = moves.flatMap(({ live, comparison }) =>
      (comparison ? matchColumns(comparison).kept : [])
        .filter((pair) => isConverted(pair, live!))
        .map(({ from }) => ({
          object: live!,
          column: from.name,
          reason: `The values of ${from.name} are cast back, which does not undo their convert expression. The table that the migration kept has the old ones.`,
        })),
    );
    const hint = `The server does not show passwords. Put the old one in place of ${HIDDEN}.`;
    return this.#steps({ before: graphAfter(before, moves), moves: back, stale, conflicts }).map((step) =>
      step.sql.includes(HIDDEN) ? { ...step, explanation: hint } : step,
    );
  }

  #steps(plan: Omit<Plan, 'isTriggeredBy'>): SchemaStep[] {
    // As a local function and a shorthand property, this is dropped by webpack's minifier.
    return stepsOf(
      { ...plan, isTriggeredBy: (view, table) => this.#isTriggeredBy(plan.before, view, table) },
      this.connection,
    );
  }

  #isTriggeredBy(before: Plan['before'], view: Definition, table: Definition): boolean {
    const isIt = (name: ObjectName): boolean => keyOf(name) === keyOf(table);
    // The server knows, for the views that it has.
    if (this.live.get(view)?.view?.query === view.view!.query)
      return this.live.readersOf(table).some((name) => keyOf(name) === keyOf(view));
    return before.dependenciesOf({ ...view, view: { query: view.view!.query } }).some(isIt);
  }
}

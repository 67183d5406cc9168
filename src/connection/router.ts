import { DefinitionError } from '../errors/errors';
import { show } from '../errors/refusal';
import type { EntityMetadata } from '../metadata/entity-metadata';

/** Whatever a call passes on to the router. */
export type RoutingHints = Readonly<Record<string, unknown>>;

/** An entity's class, as a router is given it. */
export type RoutedEntity = abstract new (...args: never[]) => object;

/**
 * Chooses among a DataSource's aliases, each time that a statement runs. A list is tried in its order.
 * Where a method is missing or gives undefined, the entity's `routing` decides.
 */
export interface Router {
  forRead?(entity: RoutedEntity, hints: RoutingHints): string | readonly string[] | undefined;
  forWrite?(entity: RoutedEntity, hints: RoutingHints): string | readonly string[] | undefined;
  /** Whether a schema change runs on `alias`. */
  allowMigrate?(
    alias: string,
    module: string | undefined,
    operation: string,
    entity: RoutedEntity | undefined,
    hints: RoutingHints,
  ): boolean | undefined;
}

/** What decides where a read or a write goes. */
export interface Route {
  readonly entity?: EntityMetadata;
  readonly using?: string;
  readonly hints?: RoutingHints;
}

/** What decides where a schema change goes. */
export interface MigrationRoute {
  readonly entity?: EntityMetadata;
  readonly module?: string;
  readonly operation: string;
  /** Whether ClickHouse itself carries the statement to the other replicas. */
  readonly replicated: boolean;
  /** Without a router, `aliases` names the aliases that the statement is for. */
  readonly hints?: RoutingHints;
}

const DEFAULT: readonly string[] = ['default'];

export function checkRouter(router: Router | undefined): Router | undefined {
  const methods = ['forRead', 'forWrite', 'allowMigrate'] as const;
  if (router === undefined || methods.some((name) => typeof router?.[name] === 'function')) return router;
  throw new DefinitionError(`router must be an object, not a class, with at least one of ${methods.join(', ')}.`);
}

export function shuffled<Item>(items: readonly Item[]): readonly Item[] {
  if (items.length < 2) return items;
  const rest = [...items];
  return items.map(() => rest.splice(Math.floor(Math.random() * rest.length), 1)[0]);
}

/** The aliases for a read or a write, in the order in which to try them. */
export function aliasesFor(purpose: 'forRead' | 'forWrite', route: Route, router?: Router): readonly string[] {
  const { entity, using, hints = {} } = route;
  if (using !== undefined) return [using];
  if (entity === undefined) return DEFAULT;
  const answer: unknown = router?.[purpose]?.(entity.target, hints);
  if (typeof answer === 'string') return [answer];
  if (Array.isArray(answer) && answer.length > 0) return answer as string[];
  if (answer !== undefined && answer !== null) {
    throw new DefinitionError(
      `router.${purpose} gave ${show(answer)} for ${entity.name}. It must return an alias or a list of them, and not a promise.`,
    );
  }
  const { read, write } = entity.routing ?? {};
  return shuffled((purpose === 'forRead' ? read : undefined) ?? write ?? DEFAULT);
}

/** The aliases that the entity or the hints name for a schema change. Undefined stands for all. */
export function migrationAliases({ entity, replicated, hints }: MigrationRoute): readonly string[] | undefined {
  if (Array.isArray(hints?.aliases)) return hints.aliases as string[];
  if (entity === undefined) return undefined;
  const { read = [], write = DEFAULT, migrateReplicated, migrateNonReplicated } = entity.routing ?? {};
  if (replicated) return migrateReplicated ?? write;
  return migrateNonReplicated ?? [...write, ...read, ...(migrateReplicated ?? [])];
}

/** The router's word on a schema change, if it has one. */
export function allowsMigration(alias: string, route: MigrationRoute, router?: Router): boolean | undefined {
  const { module, operation, entity, hints = {} } = route;
  const answer: unknown = router?.allowMigrate?.(alias, module, operation, entity?.target, hints) ?? undefined;
  if (answer === undefined || typeof answer === 'boolean') return answer;
  throw new DefinitionError(`router.allowMigrate gave ${show(answer)}. It must return a boolean, and not a promise.`);
}

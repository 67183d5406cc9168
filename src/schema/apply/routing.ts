import type { Connection } from '../../connection/connection';
import type { ConnectionSet } from '../../connection/connection-set';
import type { EntityMetadata } from '../../metadata/entity-metadata';
import type { RoutedStep, SchemaStep } from '../step';

const OPERATIONS = ['createTable', 'alterTable'] as const;

/** The connections whose databases should have an entity's table. */
export function connectionsOf(connections: ConnectionSet, entity: EntityMetadata): Connection[] {
  const holders = OPERATIONS.flatMap((operation) => connections.forMigration({ entity, operation, replicated: false }));
  if (holders.length > 0) return connections.all.filter((connection) => holders.includes(connection));
  // A read-only DataSource changes nothing, and can still be checked for drift.
  if (!connections.all.every(({ readonly }) => readonly)) return [];
  return [connections.forWrite({ entity })];
}

/** One list of steps in which each alias finds its own, in their order. Equal steps are shared. */
function merge(lists: ReadonlyMap<string, readonly SchemaStep[]>): (SchemaStep & { aliases: string[] })[] {
  const merged: (SchemaStep & { aliases: string[] })[] = [];
  for (const [alias, steps] of lists) {
    let at = 0;
    for (const [index, step] of steps.entries()) {
      const indexOf = ({ sql }: SchemaStep): number =>
        merged.findIndex((other, place) => place >= at && other.sql === sql);
      const found = at < merged.length ? indexOf(step) : -1;
      if (found >= 0) merged[found].aliases.push(alias);
      else {
        // As late as it can be: a new replica is created after the others have been altered to match it.
        const later = at < merged.length ? steps.slice(index + 1).find((other) => indexOf(other) >= 0) : undefined;
        merged.splice((at = later ? indexOf(later) : merged.length), 0, { ...step, aliases: [alias] });
      }
      at = Math.max(at, found) + 1;
    }
  }
  return merged;
}

/** Joins the steps that each alias needs into one plan, without those that the router refuses. */
export function route(connections: ConnectionSet, lists: ReadonlyMap<string, readonly SchemaStep[]>): RoutedStep[] {
  const isReadonly = connections.all.every(({ readonly }) => readonly);
  // Those that have the most to create go last.
  const creations = (steps: readonly SchemaStep[]): number =>
    steps.filter((step) => step.operation === 'createTable').length;
  const ordered = new Map([...lists].sort(([, a], [, b]) => creations(a) - creations(b)));
  return merge(ordered).flatMap((step) => {
    const { entity, operation } = step;
    const allowed = connections.forMigration({ entity, operation, replicated: false }).map(({ alias }) => alias);
    const aliases = isReadonly ? step.aliases : allowed.filter((alias) => step.aliases.includes(alias));
    return aliases.length === 0
      ? []
      : [{ ...step, aliases, isPartial: !step.replicated && aliases.length < allowed.length }];
  });
}

/** The connections that a step runs on. */
export function connectionsFor(connections: ConnectionSet, step: RoutedStep): Connection[] {
  const needy = step.aliases.map((alias) => connections.get(alias));
  if (!step.replicated || step.entity === undefined) return needy;
  // The router's choice may have the change already, or not have the table yet.
  const holders = connectionsOf(connections, step.entity);
  return connections
    .forMigration(step)
    .map((chosen) => (holders.includes(chosen) && !needy.includes(chosen) ? needy[0] : chosen));
}

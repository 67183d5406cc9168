import { createSql } from '../definition/ddl';
import { holdsRows, labelOf, type ColumnDefinition, type Definition } from '../definition/definition';
import { additivePart } from './additive';
import { alter, create, drop, replace, type Change, type Comparison } from './change';
import { overwrites } from './dependants/materialized-views';
import { copyReasons } from './copy/needs-copy';
import { rebuild } from './copy/rebuild';
import { commentChanges, tableChanges } from './table-changes';

/** Engines that keep nothing, so that dropping one loses nothing. A Buffer is flushed when it is dropped. */
const STATELESS = ['Buffer', 'Merge', 'Null', 'Dictionary'];

/** Whether two aligned definitions are the same, apart from the order of their columns and elements. */
export function isSame(from: Definition, to: Definition): boolean {
  const byName = (a: { name: string }, b: { name: string }): number => (a.name < b.name ? -1 : +(a.name > b.name));
  const textOf = (object: Definition): string => {
    const { columns, elements, storage } = object;
    return createSql({
      ...object,
      // The server derives these from the query.
      columns: object.view?.to ? [] : columns.toSorted(byName),
      elements: elements.toSorted(byName),
      storage: storage && { ...storage, settings: new Map([...storage.settings].sort()) },
    });
  };
  return textOf(from) === textOf(to);
}

function recreate({ from, wanted, destination }: Comparison): Change[] {
  const loses =
    from.kind === 'MATERIALIZED VIEW' && !from.view?.refresh
      ? `Rows that are inserted while ${labelOf(from)} is away do not pass through it. Stop writes first.`
      : from.storage?.engine === 'Distributed'
        ? `Rows that ${labelOf(from)} has taken and not yet sent are lost. Stop writes first.`
        : undefined;
  const wipes = overwrites(wanted, from);
  const steps = [drop(from, destination, loses), create(wanted, wipes)];
  return (loses ?? wipes) === undefined ? steps : steps.map((step) => ({ ...step, destructive: true }));
}

/** Undefined where the view has to be made anew. */
function materializedViewChanges(comparison: Comparison): Change[] | undefined {
  const { from, to, wanted, destination } = comparison;
  const [live, declared] = [from.view!, to.view!];
  const { query, security } = live;
  const refresh = live.refresh && declared.refresh ? live.refresh : declared.refresh;
  const isAlterable = isSame(from, { ...to, comment: from.comment, view: { ...declared, query, refresh, security } });
  if (!isAlterable || !destination.features.has('modernDdl')) return undefined;
  const modify = (part: 'query' | 'refresh' | 'security', action: string): Change[] =>
    live[part] === declared[part]
      ? []
      : [alter(from, action, `Change the ${part} of ${labelOf(from)}`, { isLocal: true })];
  return [
    ...modify('query', `MODIFY QUERY ${wanted.view!.query}`),
    ...modify('refresh', `MODIFY REFRESH ${declared.refresh}${declared.append ? ' APPEND' : ''}`),
    ...modify('security', `MODIFY ${declared.security?.replace(/^(DEFINER = .*) (SQL SECURITY DEFINER)$/, '$2 $1')}`),
    ...commentChanges(comparison),
  ];
}

/** Every step from the live object to the declared one. */
export function objectChanges(comparison: Comparison): Change[] {
  const { from, to, wanted, destination } = comparison;
  if (isSame(from, to)) return [];
  const engine = from.storage?.engine;
  const keepsNothing = engine === undefined || STATELESS.includes(engine) || engine === 'Distributed';
  if (from.kind !== to.kind) {
    return keepsNothing ? recreate(comparison) : rebuild(comparison, [`it becomes a ${to.kind.toLowerCase()}`]);
  }
  if (from.kind === 'MATERIALIZED VIEW') {
    const changes = materializedViewChanges(comparison);
    return (
      changes ?? (holdsRows(from) ? rebuild(comparison, ['the table inside the view changes']) : recreate(comparison))
    );
  }
  if (from.kind !== 'TABLE')
    return destination.features.has('exchangeTables') ? [replace(wanted)] : recreate(comparison);
  const reasons = copyReasons(comparison);
  if (reasons.length === 0 && engine !== 'Buffer') return tableChanges(comparison);
  return keepsNothing ? recreate(comparison) : rebuild(comparison, reasons);
}

/** A dictionary's change, with some attributes that it would lose. */
export function withAttributes(comparison: Comparison, attributes: readonly ColumnDefinition[]): Comparison {
  const extend = (object: Definition): Definition => ({ ...object, columns: [...object.columns, ...attributes] });
  return { ...comparison, to: extend(comparison.to), wanted: extend(comparison.wanted) };
}

/**
 * How far `synchronize` may go: it loses nothing, and drops nothing that it does not put back.
 *
 * @param held The columns whose changes some dependant does not follow.
 */
export function safePart(comparison: Comparison, held: ReadonlySet<string>): Comparison {
  const { from, to } = comparison;
  if (isSame(from, to)) return comparison;
  const nowhere = { ...comparison, to: from, wanted: from };
  if (from.kind !== to.kind) return nowhere;
  const needed = from.columns.filter(({ name }) => held.has(name) && !to.columns.some((own) => own.name === name));
  if (from.kind === 'DICTIONARY') return withAttributes(comparison, needed);
  const additive = from.kind === 'TABLE' && from.storage ? additivePart(comparison, held) : undefined;
  const takesNewArguments =
    from.storage?.engine === to.storage?.engine && STATELESS.includes(from.storage?.engine ?? '');
  const part = additive && takesNewArguments ? { ...additive, storage: to.storage } : additive;
  const safe = part ? { ...comparison, to: part, wanted: part } : comparison;
  return objectChanges(safe).some(({ destructive }) => destructive) ? nowhere : safe;
}

import { AsyncLocalStorage } from 'node:async_hooks';
import { ScopeError } from '../errors/errors';
import { messageOf, show } from '../errors/refusal';
import type { DataType } from '../types/data-type';
import { isRecord } from '../types/plain-values';

/** The value of each scope, by the name that columns give in their `scope` option. */
export type ScopeValues = Readonly<Record<string, unknown>>;

/** What `withScope` or `withoutScope` has set. It never changes, so a query can keep it. */
export type Scope = ReadonlyMap<string, unknown> | 'everything';

export interface ScopedColumn {
  readonly property: string;
  readonly dataType: DataType;
  readonly scope?: string;
}

export interface ScopedEntity<Column extends ScopedColumn> {
  readonly name: string;
  readonly scopedColumns: readonly Column[];
}

export interface ScopeValue<Column> {
  readonly column: Column;
  readonly value: unknown;
}

// One for all DataSources, so that a request sets its tenant once. It costs nothing until it is first entered.
const storage = new AsyncLocalStorage<Scope | undefined>();
const NONE: readonly never[] = [];

export function currentScope(): Scope | undefined {
  return storage.getStore();
}

/** Runs `work` in a scope that was taken earlier, or in none. */
export function inScope<Result>(scope: Scope | undefined, work: () => Result): Result {
  return scope === currentScope() ? work() : storage.run(scope, work);
}

export function withScope<Result>(values: ScopeValues, work: () => Result): Result {
  if (!isRecord(values)) throw new ScopeError(`withScope takes an object such as { tenant: 7 }, not ${show(values)}.`);
  checkWork('withScope', work);
  const outer = currentScope();
  return storage.run(new Map([...(isInsideScope(outer) ? outer : []), ...Object.entries(values)]), work);
}

export function withoutScope<Result>(work: () => Result): Result {
  checkWork('withoutScope', work);
  return storage.run('everything', work);
}

function checkWork(method: string, work: unknown): void {
  if (typeof work !== 'function') throw new ScopeError(`${method} takes a function to run, not ${show(work)}.`);
}

/** Whether this is the scope of a `withScope`. */
export function isInsideScope(scope: Scope | undefined): scope is ReadonlyMap<string, unknown> {
  return typeof scope === 'object';
}

/** @param action Continues "Cannot …", as in `drop a partition`. */
export function refuseInsideScope(action: string, scope = currentScope()): void {
  if (!isInsideScope(scope)) return;
  throw new ScopeError(`Cannot ${action} inside withScope, since it reaches every tenant. Use withoutScope.`);
}

/** What the current `withScope` gives a scope, unconverted. */
export function givenValue(name: string): unknown {
  const scope = currentScope();
  return isInsideScope(scope) ? (scope.get(name) ?? undefined) : undefined;
}

/**
 * The value that each scoped column must have. Empty for an entity without one, and inside `withoutScope`.
 * Throws a ScopeError where a value is missing. `scope` has no default, so that a kept `undefined` fails closed.
 */
export function scopeValues<Column extends ScopedColumn>(
  { name, scopedColumns }: ScopedEntity<Column>,
  scope: Scope | undefined,
): readonly ScopeValue<Column>[] {
  if (scopedColumns.length === 0 || scope === 'everything') return NONE;
  return scopedColumns.map((column) => ({ column, value: valueFor(name, column, scope) }));
}

function valueFor(entity: string, column: ScopedColumn, scope?: ReadonlyMap<string, unknown>): unknown {
  const name = column.scope!;
  const subject = `${entity}.${column.property} is scoped by ${name}`;
  if (!scope?.has(name)) {
    throw new ScopeError(
      `${subject}, and no ${name} is set. Use the entity inside db.withScope({ ${name}: … }, () => …), ` +
        'or inside db.withoutScope(() => …) to reach every row.',
    );
  }
  const given = scope.get(name);
  if (given === undefined || given === null) {
    throw new ScopeError(`${subject}, and withScope was given ${given} for it.`);
  }
  try {
    return column.dataType.toValue(given);
  } catch (cause) {
    throw new ScopeError(`${subject}, and the value given to withScope is refused: ${messageOf(cause)}`, { cause });
  }
}

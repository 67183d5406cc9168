import fc from 'fast-check';
import type { DataSource } from '../../../src';
import type { SyncSource } from '../../../src/sync';

/** Stands between the sync and a real call. `step` is the method's name. */
export type Interference = (step: string, call: () => Promise<unknown>, args: unknown[]) => Promise<unknown>;

/** The same object, with the named asynchronous methods, or all, going through `interfere`. */
export function interfering<Target extends object>(target: Target, interfere: Interference, steps?: string[]): Target {
  return new Proxy(target, {
    get(_, name) {
      const member: unknown = Reflect.get(target, name);
      if (typeof member !== 'function' || typeof name !== 'string') return member;
      const call = member.bind(target);
      return steps && !steps.includes(name) ? call : (...args: unknown[]) => interfere(name, () => call(...args), args);
    },
  });
}

function replacing<Target extends object>(target: Target, name: string, wrap: (result: never) => unknown): Target {
  return interfering(target, (_, call) => wrap(call() as never) as never, [name]);
}

/** A source whose `read` and `scan` go through `interfere`. */
export function interferingSource(source: SyncSource, interfere: Interference): SyncSource {
  return replacing(source, 'getTable', (table?: object) => table && interfering(table, interfere, ['read', 'scan']));
}

/** A ClickHouse DataSource whose repositories' `insert` and `delete` go through `interfere`. */
export function interferingTarget(db: DataSource, interfere: Interference): DataSource {
  return replacing(db, 'getRepository', (repository: object) =>
    interfering(repository, interfere, ['insert', 'delete']),
  );
}

/** A point at which a worker stands still until the test lets it go on. */
export class Gate {
  private arrive!: () => void;
  readonly reached = new Promise<void>((resolve) => (this.arrive = resolve));
  open!: () => void;
  private readonly opened = new Promise<void>((resolve) => (this.open = resolve));

  pass(): Promise<void> {
    this.arrive();
    return this.opened;
  }
}

/** The seeded generator of the property tests, as a function from a bound to a number below it. */
export function seededRandom(): (below: number) => number {
  const numbers = fc.sample(fc.noBias(fc.nat()), 20_000);
  let next = 0;
  return (below) => numbers[next++ % numbers.length] % below;
}

import type { QueryRunner } from 'typeorm';
import { intercept } from '../intercept';
import type { ChangeListener, SourceChange } from '../source';

export type Runner = QueryRunner & { transactionDepth: number };

/** A change, with the depth of the savepoint that made it. */
type Held = { depth: number; change: SourceChange };

/** Holds changes until their query runner's transaction commits. */
export class TypeOrmTransactions {
  private readonly uncommitted = new WeakMap<Runner, Held[]>();

  constructor(private readonly listener: ChangeListener) {}

  async report(runner: Runner | undefined, changes: readonly SourceChange[]): Promise<void> {
    if (!runner?.isTransactionActive) return this.listener.committed(changes);
    const held = this.watch(runner);
    for (const change of changes) held.push({ depth: runner.transactionDepth, change });
  }

  watch(runner: Runner): Held[] {
    const known = this.uncommitted.get(runner);
    if (known) return known;
    const held: Held[] = [];
    this.uncommitted.set(runner, held);

    intercept(runner, 'commitTransaction', async (proceed) => {
      const depth = runner.transactionDepth - 1;
      if (depth > 0) {
        await proceed();
        for (const each of held) each.depth = Math.min(each.depth, depth);
        return;
      }
      // A COMMIT that throws may still have happened, and a key too many does no harm.
      await proceed().finally(() => this.listener.committed(held.splice(0).map(({ change }) => change)));
    });
    intercept(runner, 'rollbackTransaction', (proceed) => {
      const first = held.findIndex(({ depth }) => depth >= runner.transactionDepth);
      if (first >= 0) held.length = first;
      return proceed();
    });
    return held;
  }
}

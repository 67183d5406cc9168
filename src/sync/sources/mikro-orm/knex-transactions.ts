import { intercept } from '../intercept';
import type { ChangeListener, SourceChange } from '../source';

/** A Knex transaction or savepoint, which is what MikroORM calls a transaction context. */
export interface KnexTransaction {
  readonly isTransaction?: boolean;
  readonly parentTransaction?: KnexTransaction;
  readonly executionPromise: Promise<unknown>;
  readonly client: { query(): Promise<unknown> };
  isCompleted(): boolean;
  commit(): Promise<unknown>;
}

/** Holds changes until their transaction commits, whether MikroORM began it or the application did, through Knex. */
export class KnexTransactions {
  private readonly uncommitted = new WeakMap<KnexTransaction, SourceChange[]>();

  constructor(private readonly listener: ChangeListener) {}

  async report(transaction: KnexTransaction | undefined, changes: readonly SourceChange[]): Promise<void> {
    if (changes.length === 0) return;
    if (!transaction?.isTransaction) return this.listener.committed(changes);
    if (transaction.isCompleted()) {
      // The application ended the transaction without waiting for this write.
      const passOn = (): Promise<void> => this.report(transaction.parentTransaction, changes);
      return void transaction.executionPromise.then(passOn, passOn);
    }
    const held = this.uncommitted.get(transaction) ?? this.watch(transaction);
    for (const change of changes) held.push(change);
  }

  private watch(transaction: KnexTransaction): SourceChange[] {
    const held: SourceChange[] = [];
    this.uncommitted.set(transaction, held);
    // A COMMIT that throws may still have happened, and a key too many does no harm.
    const passOn = (): Promise<void> => this.report(transaction.parentTransaction, held.splice(0));
    intercept(transaction, 'commit', (commit, ...args) => {
      // Knex lets the application go on when the COMMIT statement ends, and not when commit() does.
      const undo = intercept(transaction.client, 'query', (send, ...query) => send(...query).finally(passOn));
      try {
        return commit(...args).finally(passOn);
      } finally {
        undo();
      }
    });
    return held;
  }
}

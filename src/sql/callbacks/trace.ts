import { TERM } from '../expressions/term';

/** What a callback, and those inside it, did with expressions. */
export interface Trace {
  readonly made: object[];
  readonly used: object[];
  /** Expressions that were thrown away for a reason which has been looked into. */
  readonly explained: Set<object>;
  /** Set in a trial run: the positions in `made` at which the callback gets `false` instead. */
  readonly falsified?: ReadonlySet<number>;
}

// Callbacks are synchronous, so one variable serves every request.
let current: Trace | undefined;

export function currentTrace(): Trace | undefined {
  return current;
}

export function newTrace(falsified?: ReadonlySet<number>): Trace {
  return { made: [], used: [], explained: new Set(), falsified };
}

export function withTrace<Result>(trace: Trace, run: () => Result): Result {
  const outer = current;
  current = trace;
  try {
    return run();
  } finally {
    current = outer;
  }
}

/** Hands a value to the user's code. Every expression that a callback can get passes through here. */
export function traced<Value>(value: Value): Value {
  if (current === undefined || typeof value !== 'object' || value === null || !(TERM in value)) return value;
  const position = current.made.push(value) - 1;
  return current.falsified?.has(position) ? (false as Value) : value;
}

/** Notes that an expression went into another, or into a query. */
export function noteUse(expression: object): void {
  current?.used.push(expression);
}

import { isPlainObject } from '../../types/plain-values';
import { nodesIn, type Node } from '../expressions/nodes';
import { termOf } from '../expressions/term';
import { currentTrace, newTrace, withTrace, type Trace } from './trace';

// JavaScript cannot tell an object that it is being tested. `a && b` and `a ? x : y` do leave `a` unused, but so does
// `flag ? a : b`. What sets them apart is whether the callback would have gone another way had `a` been false.

/** One run of a callback. */
interface Run {
  readonly result: unknown;
  /** The expressions and plain values in the result. */
  readonly leaves: readonly unknown[];
  readonly made: readonly object[];
  readonly used: readonly object[];
}

/** A result is at most a list of objects of lists. */
const RESULT_DEPTH = 3;

function leavesOf(value: unknown, depth = 0): unknown[] {
  if (termOf(value) || depth === RESULT_DEPTH) return [value];
  if (Array.isArray(value)) return value.flatMap((item) => leavesOf(item, depth + 1));
  if (!isPlainObject(value)) return [value];
  return Object.entries(value).flatMap(([key, item]) => [key, ...leavesOf(item, depth + 1)]);
}

function runIn(trace: Trace, call: () => unknown): Run {
  const [made, used] = [trace.made.length, trace.used.length];
  return withTrace(trace, () => {
    const result = call();
    const leaves = leavesOf(result);
    return { result, leaves, made: trace.made.slice(made), used: trace.used.slice(used) };
  });
}

function trialRun(call: () => unknown, falsified: readonly number[]): Run | undefined {
  try {
    return runIn(newTrace(new Set(falsified)), call);
  } catch {
    // Failing is one more way to behave.
    return undefined;
  }
}

/** Which expressions a run made and used, whatever values were in them. */
function flowOf({ leaves, made, used }: Run): string {
  const positions = new Map<unknown, number>(made.map((expression, position) => [expression, position]));
  const nameOf = (value: unknown): number | string => positions.get(value) ?? typeof value;
  return JSON.stringify([made.length, used.map(nameOf), leaves.map(nameOf)]);
}

/** The text of anything but an object. */
const textOf: (primitive: unknown) => string = String;

function labelOf(node: Node): unknown {
  if (node.kind === 'template') return node.parts.filter((part) => typeof part === 'string');
  if (node.kind === 'list') return node.values.map((value) => (typeof value === 'object' ? '' : textOf(value)));
  return node.kind === 'literal'
    ? node.sql
    : 'name' in node
      ? node.name
      : 'operator' in node
        ? node.operator
        : node.kind;
}

/** The flow, and the values in the result. */
function contentOf(run: Run): string {
  const contents = run.leaves.map((leaf) => {
    const term = termOf(leaf);
    if (term) return Array.from(nodesIn(term.node), labelOf);
    return typeof leaf === 'object' ? Number(leaf instanceof Date && leaf) : textOf(leaf);
  });
  return flowOf(run) + JSON.stringify(contents);
}

/** The positions of the expressions that went nowhere. Columns are often taken and left, so only Bool ones count. */
function unusedIn({ made, used }: Run, explained: ReadonlySet<object>): number[] {
  const taken = new Set(used);
  const unused = [...made.keys()].filter((position) => !taken.has(made[position]) && !explained.has(made[position]));
  if (unused.length === 0) return unused;
  const usedColumns = new Set(
    used.map((other) => termOf(other)!.node).map((node) => node.kind === 'column' && node.name),
  );
  return unused.filter((position) => {
    const { node, type } = termOf(made[position])!;
    if (node.kind !== 'column' && node.kind !== 'selected') return true;
    return typeof type?.core.defaultValue === 'boolean' && !(node.kind === 'column' && usedColumns.has(node.name));
  });
}

function hangsOn(call: () => unknown, run: Run, unused: readonly number[]): boolean {
  const trial = trialRun(call, unused);
  // It tells a callback that differs from run to run anyway, and leaves real expressions in the user's variables.
  const control = trialRun(call, []);
  if (control === undefined) return false;
  return [flowOf, contentOf].some(
    (describe) => describe(control) === describe(run) && (trial === undefined || describe(trial) !== describe(run)),
  );
}

/**
 * Runs a callback, and tells whether it took an expression for true or false.
 * Only a callback that throws an expression away is run again.
 */
export function runWatched(call: () => unknown): { result: unknown; testsExpression: boolean } {
  const trace = currentTrace() ?? newTrace();
  const run = runIn(trace, call);
  if (trace.falsified) return { result: run.result, testsExpression: false };
  // Looking at the expressions must not count as a use in the callback around this one.
  return withTrace(newTrace(), () => {
    const unused = unusedIn(run, trace.explained);
    for (const position of unused) trace.explained.add(run.made[position]);
    return { result: run.result, testsExpression: unused.length > 0 && hangsOn(call, run, unused) };
  });
}

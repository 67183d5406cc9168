import { ValidationError } from '../../errors/errors';
import { sourceTestsExpression } from './source-check';
import { refuseNamesAsText } from './text-arguments';
import { newTrace, withTrace } from './trace';
import { runWatched } from './trial-runs';

const TESTS_EXPRESSION =
  'A callback uses &&, ||, !, ?: or if on a condition or a column. JavaScript takes those for true, so a part of the ' +
  'query would be lost. Write a.and(b), a.or(b), a.not() or F.if(a, x, y). For a condition that may be missing, write a ?? b.';

/** Calls a user's callback that builds expressions, unless it takes one for true or false. */
export function runCallback(callback: (...args: never[]) => unknown, args: readonly unknown[]): unknown {
  if (sourceTestsExpression(callback, args.length)) throw new ValidationError(TESTS_EXPRESSION);
  const { result, testsExpression } = runWatched(() => callback(...(args as never[])));
  if (testsExpression) throw new ValidationError(TESTS_EXPRESSION);
  return result;
}

/**
 * What a clause was given: a callback's result, or anything else as it is.
 * @param scopes Makes the callback's arguments: the columns, and any other names.
 */
export function resolveCallback(given: unknown, scopes: () => readonly unknown[]): unknown {
  const resolved = typeof given === 'function' ? runCallback(given as () => unknown, scopes()) : given;
  withTrace(newTrace(), () => refuseNamesAsText(resolved, scopes));
  return resolved;
}

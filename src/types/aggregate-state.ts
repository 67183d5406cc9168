/**
 * The type of a property that holds an aggregate's state, so that `-Merge` knows its result.
 * `Argument` is the type of what went into the state. The state itself has no value in JavaScript.
 */
export interface AggregateState<out Argument = unknown> {
  /** Only the compiler sees it. */
  readonly aggregatedFrom: Argument;
}

import { ValidationError } from '../../errors/errors';
import { show } from '../../errors/refusal';
import { isPlainObject } from '../../types/plain-values';
import { literalOf, toOperand } from '../expressions/comparison';
import { syntaxNode, type Node } from '../expressions/nodes';
import type { Ordering } from './select-tree';
import { termOf, toTerm, type Term } from '../expressions/term';

/** A sort direction, in either case. */
export type Direction = 'ASC' | 'DESC' | 'asc' | 'desc';

/** Which rows WITH FILL adds: from `from` up to, but without, `to`. `step` is a number or an interval expression. */
export interface FillOptions {
  readonly from?: unknown;
  readonly to?: unknown;
  readonly step?: unknown;
}

/** How to sort by one key. */
export interface OrderOptions {
  /** Default: `ASC`. */
  readonly direction?: Direction;
  /** Where NULLs go. Default: last, in both directions. */
  readonly nulls?: 'FIRST' | 'LAST' | 'first' | 'last';
  /** Adds a row for each missing value of the key. Its other columns take their types' defaults. */
  readonly fill?: boolean | FillOptions;
}

/** The one of `words` that an input spells, in any case. */
export function keyword(what: string, input: unknown, words: readonly string[]): string {
  const word = words.find(
    (candidate) => typeof input === 'string' && /^[a-z]+$/i.test(input) && candidate === input.toUpperCase(),
  );
  if (word !== undefined) return word;
  throw new ValidationError(`${what} must be ${words.join(' or ')}, not ${show(input)}.`);
}

/** Checks that an input is an object of options with no other names than `known`. */
export function checkOptions(what: string, input: unknown, known: readonly string[]): Record<string, unknown> {
  if (!isPlainObject(input)) {
    throw new ValidationError(
      `${what} must be an object such as { ${known.slice(0, 3).join(', ')} }, not ${show(input)}.`,
    );
  }
  const unknown = Object.keys(input).find((name) => !known.includes(name));
  if (unknown === undefined) return input;
  throw new ValidationError(`${show(unknown)} is not one of ${what}, which are ${known.join(', ')}.`);
}

function fillParts({ type }: Term, fill: unknown): (string | Node)[] {
  const { from, to, step } = checkOptions('the options of fill', fill === true ? {} : fill, ['from', 'to', 'step']);
  const edge = (input: unknown): Node => termOf(input)?.node ?? literalOf(type, toOperand(type, input));
  return [
    ' WITH FILL',
    ...(from === undefined ? [] : [' FROM ', edge(from)]),
    ...(to === undefined ? [] : [' TO ', edge(to)]),
    ...(step === undefined ? [] : [' STEP ', toTerm(step).node]),
  ];
}

/** One key of an ORDER BY, from a direction or options that may have come from a request. */
export function toOrdering(key: Term, order: unknown): Ordering {
  const options = isPlainObject(order)
    ? checkOptions('the sort options', order, ['direction', 'nulls', 'fill'])
    : undefined;
  const { direction = options ? 'ASC' : order, nulls, fill = false } = options ?? {};
  const way = keyword('A sort direction', direction, ['ASC', 'DESC']);
  const place = nulls === undefined ? undefined : keyword('nulls', nulls, ['FIRST', 'LAST']);
  const fills = fill !== false;
  const modifiers = syntaxNode(way, place ? ` NULLS ${place}` : '', ...(fills ? fillParts(key, fill) : []));
  return { node: key.node, modifiers, isDescending: way === 'DESC', nullsFirst: place === 'FIRST', fills };
}

import { ValidationError } from '../../errors/errors';
import { show } from '../../errors/refusal';
import { quoteName } from '../../types/names/quoting';
import { toText } from '../../types/text/string';
import { traced } from '../callbacks/trace';
import { Expression } from '../expressions/expression';
import { tokenize } from './lexer';
import { flatten, type EntityClass, type Node, type TemplateNode } from '../expressions/nodes';
import { asArgument } from '../expressions/numbers/arithmetic';
import { parseText, type Parameters } from './raw-text';
import { termOf, toTerm } from '../expressions/term';

/** Writes SQL by hand. */
export interface SqlTag {
  /**
   * A fragment of SQL. What is put into it stays a value, unless it is an expression, a builder, another fragment or
   * an entity class, which stands for its table. `.as(type)` declares the result's type.
   */
  (text: TemplateStringsArray, ...values: unknown[]): Expression<unknown>;
  /** Text that is taken as SQL as it is. Never give it anything that a user typed. */
  raw(text: string): Expression<unknown>;
  /** A quoted name. Several parts are joined with dots. */
  identifier(...parts: string[]): Expression<unknown>;
  /** Values or expressions in a row, with commas between them unless `separator` gives a fragment. */
  join(items: Iterable<unknown>, separator?: Expression<unknown>): Expression<unknown>;
}

type Part = string | Node;

const templates = new WeakMap<readonly string[], Part[][]>();

/** The node of SQL that a user wrote. */
export function textNode(text: string, params?: Parameters): Node {
  return { kind: 'template', parts: parseText(text, params), isAtomic: false, isUsers: true, isRaw: true };
}

/** The parts of fragments as they were given, with other fragments among them. */
const givenParts = new WeakMap<Node, readonly Part[]>();

function partsInside(part: Part): readonly Part[] | undefined {
  if (typeof part === 'string' || part.kind !== 'template' || !part.isUsers) return undefined;
  return givenParts.get(part) ?? part.parts;
}

/** A fragment that grows in a loop is thousands deep. Its parts are made flat once, when they are first needed. */
function fragment(given: readonly Part[], isAtomic = false): Expression<unknown> {
  let flat: Part[] | undefined;
  const node: TemplateNode = {
    kind: 'template',
    isAtomic,
    isUsers: true,
    get parts() {
      return (flat ??= flatten(given, partsInside));
    },
  };
  givenParts.set(node, given);
  return traced(new Expression({ node }));
}

function nodeOf(value: unknown): Node {
  const isClass = typeof value === 'function' && value.prototype !== undefined;
  return isClass
    ? { kind: 'reference', to: value as EntityClass }
    : (termOf(value)?.rows ?? asArgument(toTerm(value))).node;
}

/** A quoted value inside quotes would close them, and its text would be SQL. */
function assertClosed(text: string, isLast: boolean): void {
  const last = tokenize(text).at(-1);
  if (!last?.isOpen || (isLast && last.kind === 'comment' && !last.text.startsWith('/*'))) return;
  throw new ValidationError(
    isLast
      ? `A sql fragment ends inside ${last.kind === 'comment' ? 'a comment' : 'quotes'}. Close it.`
      : 'A value of a sql fragment stands inside quotes or a comment. Leave the quotes out: values get their own.',
  );
}

function parseTemplate(texts: TemplateStringsArray): Part[][] {
  if (!Array.isArray(texts) || !Array.isArray((texts as { raw?: unknown }).raw)) {
    throw new ValidationError('sql is a template tag: write sql`…`. For text that you trust, use sql.raw(text).');
  }
  return texts.map((text: unknown, index) => {
    if (typeof text !== 'string') throw new ValidationError('A sql fragment has a bad escape. Double its backslashes.');
    assertClosed(text, index === texts.length - 1);
    // As for a value after a quote: a space keeps a quote from joining the value before it.
    return parseText(index > 0 && text.startsWith("'") ? ` ${text}` : text);
  });
}

function tag(texts: TemplateStringsArray, ...values: unknown[]): Expression<unknown> {
  const pieces = templates.get(texts) ?? parseTemplate(texts);
  templates.set(texts, pieces);
  return fragment(pieces.flatMap((parts, index) => (index === 0 ? parts : [nodeOf(values[index - 1]), ...parts])));
}

/** Writes SQL by hand, with values kept as values. */
export const sql: SqlTag = Object.assign(tag, {
  raw(text: string): Expression<unknown> {
    assertClosed(toText(text), true);
    return traced(new Expression({ node: textNode(text) }));
  },
  identifier(...parts: string[]): Expression<unknown> {
    if (parts.length === 0 || parts.includes('')) throw new ValidationError('A name cannot be empty.');
    return fragment([parts.map((part) => quoteName(toText(part))).join('.')], true);
  },
  join(items: Iterable<unknown>, separator?: Expression): Expression<unknown> {
    const between = separator === undefined ? ', ' : termOf(separator)?.node;
    if (between === undefined)
      throw new ValidationError(`The separator must be a sql fragment, not ${show(separator)}.`);
    return fragment([...items].flatMap((item, index) => (index === 0 ? [nodeOf(item)] : [between, nodeOf(item)])));
  },
});

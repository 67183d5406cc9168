import { ValidationError } from '../../errors/errors';
import { CustomType } from '../../types/custom/custom';
import { quoteString } from '../../types/names/quoting';
import { toText } from '../../types/text/string';
import { facing, toOperand } from './comparison';
import { strictTest, valueTest } from './logic';
import { callNode, literalNode, operatorNode, rewrittenNode, type Node } from './nodes';
import { termOf, type Term } from './term';

/** Where the text must stand in the value. A `pattern` is the user's own LIKE pattern. */
export type Placement = 'pattern' | 'anywhere' | 'start' | 'end' | 'whole';

const lower = (node: Node): Node => callNode('lowerUTF8', node);

/** The term as a String: without a FixedString's padding, and an enum or a UUID as it is printed. */
function textOf(term: Term): Node {
  const name = term.type?.core.name ?? 'String';
  if (/^(Array|Map|Tuple)\(/.test(name)) {
    throw new ValidationError(`${name} is not text. Use ArrayContains or has() for an array.`);
  }
  const core = term.type?.core;
  if (core instanceof CustomType && typeof core.stored.core.defaultValue !== 'string') {
    throw new ValidationError(
      `${core.field.constructor.name} is not stored as text. Match a function of the column that prints it.`,
    );
  }
  return name === 'String' ? term.node : callNode('toString', term.node);
}

function like(value: Node, pattern: Node, ignoresCase: boolean): Node {
  if (!ignoresCase) return operatorNode('LIKE', value, pattern);
  const fallback = operatorNode('LIKE', lower(value), lower(pattern));
  return { kind: 'byFeature', feature: 'ilike', node: operatorNode('ILIKE', value, pattern), fallback };
}

function matchExpression(value: Node, placement: Placement, text: Node): Node {
  if (placement === 'anywhere') return operatorNode('>', callNode('position', value, text), literalNode('0'));
  if (placement === 'whole') return operatorNode('=', value, text);
  return callNode(placement === 'start' ? 'startsWith' : 'endsWith', value, text);
}

function patternFor(text: string, placement: Placement): string {
  if (placement === 'pattern') return text;
  const before = placement === 'anywhere' || placement === 'end' ? '%' : '';
  const after = placement === 'anywhere' || placement === 'start' ? '%' : '';
  return before + text.replace(/[\\%_]/g, '\\$&') + after;
}

/** No index is on a FixedString without its padding. A pattern that is open at its end matches with the padding too. */
function likeFixedString(column: Node, text: Node, pattern: string, ignoresCase: boolean): Node {
  const matching = (value: Node, given: string): Node => like(value, literalNode(quoteString(given)), ignoresCase);
  const original = matching(text, pattern);
  if (!ignoresCase && !/[%_\\\0]/.test(pattern)) {
    return rewrittenNode(operatorNode('=', column, literalNode(quoteString(pattern))), original);
  }
  const isOpen = /(^|[^\\])(\\\\)*%$/.test(pattern);
  const ignoresPadding = isOpen && !/[_\0]/.test(pattern.replace(/\\[\\%_]/g, ''));
  const padded = matching(column, isOpen ? pattern : `${pattern}%`);
  return rewrittenNode(ignoresPadding ? padded : operatorNode('AND', padded, original), original);
}

export function matchText(term: Term, placement: Placement, ignoresCase: boolean, input: unknown): Term {
  const left = facing(term, '');
  const value = textOf(left);
  const right = termOf(input);
  if (right === undefined) {
    // LIKE, unlike position(), can use the primary key and text indexes.
    const pattern = patternFor(toText(toOperand(undefined, input) ?? undefined), placement);
    if (left.type?.core.name.startsWith('FixedString')) {
      return strictTest(likeFixedString(left.node, value, pattern, ignoresCase), left);
    }
    return valueTest({ ...left, node: value }, (node) => like(node, literalNode(quoteString(pattern)), ignoresCase));
  }
  if (placement === 'pattern') return strictTest(like(value, right.node, ignoresCase), left, right);
  const [haystack, needle] = [value, textOf(right)].map((node) => (ignoresCase ? lower(node) : node));
  return strictTest(matchExpression(haystack, placement, needle), left, right);
}

import { unquote } from '../../types/names/quoting';
import { isAggregateFunction } from '../functions/aggregates/names';
import { isSignificant, tokenize, type Token } from '../statements/lexer';
import { childrenOf, type Node, type TemplateNode } from './nodes';

/** The tokens of a fragment's own text, with `?` for each node in it. */
export function tokensOf({ parts }: TemplateNode): Token[] {
  return tokenize(parts.map((part) => (typeof part === 'string' ? part : ' ? ')).join('')).filter(isSignificant);
}

/** The index of the token after the brackets that open at `start`. */
function afterBrackets(tokens: readonly Token[], start: number): number {
  for (let index = start, depth = 0; index < tokens.length; index++) {
    if (tokens[index].text === '(') depth++;
    else if (tokens[index].text === ')' && --depth === 0) return index + 1;
  }
  return tokens.length;
}

function textAggregates(tokens: readonly Token[]): boolean {
  const startsQuery = (index: number): boolean => /^(SELECT|WITH)$/i.test(tokens[index]?.text ?? '');
  if (startsQuery(0)) return false;
  for (let index = 0; index < tokens.length; index++) {
    const { kind, text } = tokens[index];
    if (text === '(' && startsQuery(index + 1)) index = afterBrackets(tokens, index) - 1;
    if (kind !== 'word' || tokens[index + 1]?.text !== '(' || !isAggregateFunction(text)) continue;
    let end = index + 1;
    while (tokens[end]?.text === '(') end = afterBrackets(tokens, end);
    if (tokens[end]?.text.toUpperCase() !== 'OVER') return true;
  }
  return false;
}

/** Whether an expression aggregates the rows of a group. An aggregate over a window does not. */
export function aggregates(node: Node): boolean {
  if (node.kind === 'call' && (isAggregateFunction(node.name) || node.name === 'grouping')) return true;
  if (node.kind === 'template' && node.isUsers && textAggregates(tokensOf(node))) return true;
  return (node.kind === 'window' ? [...childrenOf(node.call), node.window] : childrenOf(node)).some(aggregates);
}

/** Whether an expression has a window function in it. */
export function usesWindow(node: Node): boolean {
  const isOver = ({ text }: Token): boolean => text.toUpperCase() === 'OVER';
  if (node.kind === 'window' || (node.kind === 'template' && node.isUsers && tokensOf(node).some(isOver))) return true;
  return childrenOf(node).some(usesWindow);
}

/** Whether an expression is a literal, which GROUP BY would take for a position. */
export function isConstant(node: Node): boolean {
  if (node.kind === 'template' && node.isUsers) {
    const hasNames = tokensOf(node).some(({ kind }) => kind === 'word' || kind === 'name');
    return !hasNames && childrenOf(node).every(isConstant);
  }
  if (node.kind === 'column' || (node.kind === 'call' && (node.args.length === 0 || node.name === 'arrayJoin')))
    return false;
  return childrenOf(node).every(isConstant);
}

/** The names that an expression may use as columns. In a fragment, any name may be one. */
export function namesIn(node: Node): string[] {
  if (node.kind === 'column') return [node.name];
  const tokens = node.kind === 'template' ? tokensOf(node) : [];
  const own = tokens.flatMap(({ kind, text }, index) =>
    kind === 'name' ? [unquote(text)] : kind === 'word' && tokens[index + 1]?.text !== '(' ? [text] : [],
  );
  return [...own, ...childrenOf(node).flatMap(namesIn)];
}

/** Whether an expression is a fragment with nothing in it. */
export function isBlank(node: Node): boolean {
  return (
    node.kind === 'template' && tokensOf(node).every(({ text }) => text === '?') && childrenOf(node).every(isBlank)
  );
}

import { ValidationError } from '../../errors/errors';
import { unquote } from '../../types/names/quoting';
import { isAggregateFunction } from '../functions/aggregates/names';
import { isSignificant, tokenize, type Token } from '../statements/lexer';
import { childrenOf, nodesIn, type Node, type TemplateNode } from './nodes';

/** A token of a fragment, which may stand for a node in it. */
type Piece = Token & { readonly node?: Node };

/** Functions that give each result row a value of its own. */
const GENERATES_ID = /^generate(UUID|ULID|SnowflakeID|SerialID)/i;
const RANDOM = /^rand(?!Constant)/i;
/** Functions whose result differs within a query, though they are given no column. */
const VARIES = /^(arrayJoin|hostName|fqdn|fullHostName|shardNum|serverUUID|block(Number|Size)|rowNumberIn|nowInBlock)/i;
const KEYWORD = /^(NULL|TRUE|FALSE|AND|OR|NOT|IN|IS|I?LIKE|BETWEEN|CASE|WHEN|THEN|ELSE|AS|CURRENT_(DATE|TIMESTAMP))$/i;

/** The tokens of a fragment's own text, with `?` for each node in it. */
export function tokensOf({ parts }: TemplateNode): Piece[] {
  const nodes = new Map<number, Node>();
  let text = '';
  for (const part of parts) {
    if (typeof part !== 'string') nodes.set(text.length + 1, part);
    text += typeof part === 'string' ? part : ' ? ';
  }
  return tokenize(text)
    .filter(isSignificant)
    .map((token) => (nodes.has(token.start) ? { ...token, node: nodes.get(token.start) } : token));
}

function isWord(token: Token | undefined, pattern: RegExp): boolean {
  return token?.kind === 'word' && pattern.test(token.text);
}

/** The index of the token after the brackets that open at `start`. */
function afterBrackets(tokens: readonly Token[], start: number): number {
  for (let index = start, depth = 0; index < tokens.length; index++) {
    if (tokens[index].text === '(') depth++;
    else if (tokens[index].text === ')' && --depth === 0) return index + 1;
  }
  return tokens.length;
}

/** The tokens of a fragment without those of its subqueries, which are scopes of their own. */
function outerTokens(node: TemplateNode): Piece[] {
  const tokens = tokensOf(node);
  const startsQuery = (index: number): boolean => isWord(tokens[index], /^(SELECT|WITH)$/i);
  const outer: Piece[] = [];
  for (let index = startsQuery(0) ? tokens.length : 0; index < tokens.length; index++) {
    if (tokens[index].text === '(' && startsQuery(index + 1)) index = afterBrackets(tokens, index) - 1;
    else outer.push(tokens[index]);
  }
  return outer;
}

function isFragment(node: Node): node is TemplateNode {
  return node.kind === 'template' && node.isUsers === true;
}

function fragmentAggregates(node: TemplateNode): boolean {
  const tokens = outerTokens(node);
  const startsWindow = (index: number): boolean => isWord(tokens[index], /^OVER$/i);
  return tokens.some(({ kind, text, node: inner }, index) => {
    if (inner) return startsWindow(index + 1) ? childrenOf(inner).some(aggregates) : aggregates(inner);
    if (kind !== 'word' || tokens[index + 1]?.text !== '(' || !isAggregateFunction(text)) return false;
    let end = index + 1;
    while (tokens[end]?.text === '(') end = afterBrackets(tokens, end);
    return !startsWindow(isWord(tokens[end], /^(RESPECT|IGNORE)$/i) ? end + 2 : end);
  });
}

/** Whether an expression aggregates the rows of a group. An aggregate over a window does not. */
export function aggregates(root: Node): boolean {
  for (const pending = [root]; pending.length > 0;) {
    const node = pending.pop()!;
    if (node.kind === 'call' && (isAggregateFunction(node.name) || node.name === 'grouping')) return true;
    if (isFragment(node)) {
      if (fragmentAggregates(node)) return true;
    } else if (node.kind === 'window') pending.push(...childrenOf(node.call), node.window);
    else for (const child of childrenOf(node)) pending.push(child);
  }
  return false;
}

/** Whether an expression has a window function in it. */
export function usesWindow(root: Node): boolean {
  return [...nodesIn(root)].some(
    (node) => node.kind === 'window' || (isFragment(node) && outerTokens(node).some((word) => isWord(word, /^OVER$/i))),
  );
}

/** Whether the token at `index` may name a column, and is no keyword, function, type or unit. */
function namesColumn(tokens: readonly Piece[], index: number): boolean {
  const [token, next] = [tokens[index], tokens[index + 1]];
  if (token.kind !== 'word') return token.kind === 'name';
  const precedesValue = next?.kind === 'string' || next?.kind === 'number' || next?.node !== undefined;
  if (next?.text === '(' || KEYWORD.test(token.text)) return false;
  if (precedesValue && isWord(token, /^(INTERVAL|DATE|TIMESTAMP)$/i)) return false;
  if (isWord(token, /^END$/i)) return !tokens.some((other) => isWord(other, /^CASE$/i));
  return !(isWord(tokens[index - 2], /^INTERVAL$/i) && isWord(token, /^[a-z]+$/i) && tokens[index - 1].text !== ',');
}

/** What an expression's value hangs on: whether on a column, and the names of its functions. */
function inputsOf(root: Node): { hasColumn: boolean; functions: string[] } {
  const functions: string[] = [];
  let hasColumn = false;
  for (const node of nodesIn(root)) {
    if (node.kind === 'column') hasColumn = true;
    else if (node.kind === 'call') functions.push(node.name);
    const tokens = isFragment(node) ? outerTokens(node) : [];
    for (let index = 0; index < tokens.length; index++) {
      const isCalled = tokens[index].kind === 'word' && tokens[index + 1]?.text === '(';
      const isType =
        isWord(tokens[index - 1], /^AS$/i) || `${tokens[index - 2]?.text}${tokens[index - 1]?.text}` === '::';
      if (isType) index = isCalled ? afterBrackets(tokens, index + 1) - 1 : index;
      else if (isCalled) functions.push(tokens[index].text);
      else hasColumn ||= namesColumn(tokens, index);
    }
  }
  return { hasColumn, functions };
}

function isRandomValue(node: Node): boolean {
  if (!isFragment(node)) return node.kind === 'call' && RANDOM.test(node.name);
  const tokens = tokensOf(node);
  return isWord(tokens[0], RANDOM) && afterBrackets(tokens, 1) === tokens.length;
}

/**
 * Whether a selected item beside an aggregate is a key of the groups. A constant is none: as a key it would take away
 * the one row that aggregates give for no rows. Nor is a generated value, which would make a group of each row.
 */
export function isGroupingKey(node: Node): boolean {
  if (aggregates(node) || usesWindow(node)) return false;
  const { hasColumn, functions } = inputsOf(node);
  const generator = functions.find((name) => GENERATES_ID.test(name));
  if (generator === undefined) {
    // Something made of a random number, such as its remainder, is a bucket.
    return hasColumn || (functions.some((name) => VARIES.test(name) || RANDOM.test(name)) && !isRandomValue(node));
  }
  if (!hasColumn) return false;
  throw new ValidationError(
    `An item has both a column and ${generator}(), so as a key it would make a group of each row. Name the keys with groupBy().`,
  );
}

/** The names that an expression may use as columns. In a fragment, any name may be one. */
export function namesIn(root: Node): string[] {
  return [...nodesIn(root)].flatMap((node) => {
    if (node.kind === 'column') return [node.name];
    const tokens = node.kind === 'template' ? tokensOf(node) : [];
    return tokens.flatMap(({ kind, text }, index) =>
      kind === 'name' ? [unquote(text)] : kind === 'word' && tokens[index + 1]?.text !== '(' ? [text] : [],
    );
  });
}

/** Whether an expression is a fragment with nothing in it. */
export function isBlank(node: Node): boolean {
  return node.kind === 'template' && tokensOf(node).length === 0;
}

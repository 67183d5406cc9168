import { hasWords, isParenthesized, piecesOf, splitList, textOf, valueOf, type Piece } from '../../definition/tokens';
import { canonicalType } from './canonical-type';

type Tree = string | { readonly name: string; readonly args: readonly Tree[] };
type FunctionNames = ReadonlyMap<string, string>;

/** The binary operators from the loosest to the tightest, each with its function. Longer spellings come first. */
const LEVELS: readonly (readonly string[])[] = [
  ['- >:lambda'],
  ['?:if'],
  ['OR:or'],
  ['AND:and'],
  ['IS NOT NULL:isnotnull', 'IS NULL:isnull', 'BETWEEN:between'],
  [
    ...['= =:equals', '! =:notequals', '< >:notequals', '< =:lessorequals', '> =:greaterorequals', '=:equals'],
    ...['<:less', '>:greater', 'NOT LIKE:notlike', 'LIKE:like', 'NOT ILIKE:notilike', 'ILIKE:ilike', 'NOT IN:notin'],
    ...['IN:in', 'GLOBAL IN:globalin', 'GLOBAL NOT IN:globalnotin'],
  ],
  ['| |:concat'],
  ['+:plus', '-:minus'],
  ['*:multiply', '/:divide', '%:modulo'],
];
const OPERATORS = LEVELS.flatMap((operators, level) =>
  operators.map((operator) => operator.split(':')).map(([words, name]) => ({ words, name, level })),
);
const NOT_LEVEL = 4;
const ASSOCIATIVE = ['and', 'or', 'concat'];

/** Words that a bracket may follow without being their arguments. */
const KEYWORDS =
  /^(SELECT|DISTINCT|FROM|WHERE|PREWHERE|HAVING|QUALIFY|BY|AS|ON|USING|JOIN|WITH|UNION|ALL|LIMIT|OVER|CHECK|ASSUME|SET|INDEX)$/i;
const CASELESS =
  /^(GROUP|ORDER|PARTITION|DESC|LEFT|RIGHT|FULL|CROSS|ANY|ARRAY|FINAL|SAMPLE|OFFSET|TOTALS|SETTINGS|NULL|TRUE|FALSE|INF|NAN)$/i;
/** Words that the server adds or leaves out. */
const OPTIONAL = /^(AS|ASC|INNER|OUTER|DELETE)$/i;

function call(name: string, ...args: Tree[]): Tree {
  if (!ASSOCIATIVE.includes(name)) return { name, args };
  return { name, args: args.flatMap((arg) => (typeof arg !== 'string' && arg.name === name ? arg.args : [arg])) };
}

function print(tree: Tree): string {
  return typeof tree === 'string' ? tree : `${tree.name}(${tree.args.map(print).join(', ')})`;
}

function numberText(text: string): string {
  const digits = text.replaceAll('_', '');
  return /^(\d+|0x.+)$/i.test(digits) ? String(BigInt(digits)) : `${Number(digits)}f`;
}

/** Reads any run of SQL as expressions and loose words. It never fails: what it does not know stays as it is. */
class Reader {
  #at = 0;
  readonly #pieces: readonly Piece[];

  constructor(
    pieces: readonly Piece[],
    private readonly functions: FunctionNames,
  ) {
    // The server puts the database before each table that has none.
    const isOwnDatabase = (at: number): boolean => pieces[at]?.text === '$db' && pieces[at + 1]?.text === '.';
    this.#pieces = pieces
      .filter((_, at) => !isOwnDatabase(at) && !isOwnDatabase(at - 1))
      .map((piece) => (piece.kind === 'name' ? { ...piece, kind: 'word', text: valueOf(piece) } : piece));
  }

  all(): Tree {
    const trees: Tree[] = [];
    for (let piece = this.#next; piece; piece = this.#next) {
      if (piece.kind === 'word' && OPTIONAL.test(piece.text) && this.#at > 0) this.#at++;
      else if (piece.text === ',' || KEYWORDS.test(piece.text)) trees.push(this.#take().text.toUpperCase());
      else trees.push(this.#expression(0));
    }
    return trees.length === 1 ? trees[0] : trees.map(print).join(' ');
  }

  get #next(): Piece | undefined {
    return this.#pieces[this.#at];
  }

  #take(): Piece {
    return this.#pieces[this.#at++];
  }

  #skip(phrase: string): boolean {
    const isThere = hasWords(this.#pieces, this.#at, phrase);
    if (isThere) this.#at += phrase.split(' ').length;
    return isThere;
  }

  #read(pieces: readonly Piece[]): Tree {
    return new Reader(pieces, this.functions).all();
  }

  #list({ inner = [] }: Piece): Tree[] {
    if (/^(SELECT|WITH)$/i.test(inner[0]?.text ?? '')) return [`(${print(this.#read(inner))})`];
    return splitList(inner).map((item) => this.#read(item));
  }

  #expression(least: number): Tree {
    let left = this.#operand();
    for (;;) {
      const operator = OPERATORS.find(({ words }) => hasWords(this.#pieces, this.#at, words));
      if (operator === undefined || operator.level < least) return left;
      const { words, name, level } = operator;
      this.#skip(words);
      if (name.startsWith('is')) left = call(name, left);
      else if (name === 'if') left = call(name, left, this.#expression(level), this.#after(':', level));
      else if (name === 'between') {
        const [low, high] = [this.#expression(level + 1), this.#after('AND', level + 1)];
        left = call('and', call('greaterorequals', left, low), call('lessorequals', left, high));
      } else left = call(name, left, this.#expression(name === 'lambda' ? level : level + 1));
    }
  }

  #after(phrase: string, least = 0): Tree {
    return this.#skip(phrase) ? this.#expression(least) : 'NULL';
  }

  #operand(): Tree {
    if (this.#skip('NOT')) return call('not', this.#expression(NOT_LEVEL));
    if (this.#skip('-')) return call('negate', this.#operand());
    let tree = this.#atom();
    for (let next = this.#next; next; next = this.#next) {
      if (next.kind === 'group' && next.text[0] === '[') tree = call('arrayelement', tree, ...this.#list(this.#take()));
      else if (next.text === '.' && this.#pieces[this.#at + 1]) {
        const { kind, text } = this.#pieces[(this.#at += 2) - 1];
        tree = kind === 'number' ? call('tupleelement', tree, text) : `${print(tree)}.${text}`;
      } else break;
    }
    return tree;
  }

  #atom(): Tree {
    if (this.#next === undefined) return '';
    const piece = this.#take();
    const { kind, text } = piece;
    if (kind === 'string') return JSON.stringify(text[0] === "'" ? valueOf(piece) : text);
    if (kind === 'number') return numberText(text);
    if (kind === 'group') {
      const items = this.#list(piece);
      if (!isParenthesized(piece)) return call(text[0] === '[' ? 'array' : 'map', ...items);
      return items.length === 1 ? items[0] : call('tuple', ...items);
    }
    const word = text.toUpperCase();
    if (word === 'CASE' && this.#pieces.some((_, at) => hasWords(this.#pieces, at, 'WHEN'))) return this.#case();
    if (word === 'INTERVAL' && this.#next?.kind === 'number' && this.#pieces[this.#at + 1]) {
      const count = this.#atom();
      return call(`tointerval${this.#take().text.toLowerCase().replace(/s$/, '')}`, count);
    }
    if (kind === 'word' && isParenthesized(this.#next)) return this.#call(text.toLowerCase(), this.#take());
    return CASELESS.test(text) ? word : text;
  }

  #case(): Tree {
    const subject = hasWords(this.#pieces, this.#at, 'WHEN') ? [] : [this.#expression(0)];
    const branches: Tree[] = [];
    while (this.#skip('WHEN')) branches.push(this.#expression(0), this.#after('THEN'));
    branches.push(this.#after('ELSE'));
    this.#skip('END');
    return call(subject.length > 0 ? 'casewithexpression' : 'multiif', ...subject, ...branches);
  }

  #call(name: string, group: Piece): Tree {
    const inner = group.inner!;
    const last = inner.at(-1);
    const split = last?.kind === 'string' ? inner.length - 2 : inner.findLastIndex(({ text }) => /^AS$/i.test(text));
    if (name === 'cast' && split > 0) {
      const type = last?.kind === 'string' ? valueOf(last) : textOf(inner.slice(split + 1));
      return call(name, this.#read(inner.slice(0, split)), canonicalType(type));
    }
    const args = name === 'count' && last?.text === '*' ? [] : this.#list(group);
    const tree = call(this.functions.get(name) ?? name, ...args);
    return isParenthesized(this.#next) ? call(print(tree), ...this.#list(this.#take())) : tree;
  }
}

/**
 * Text that is equal for two spellings of the same SQL: with other brackets, quotes or case, with operators or with
 * their functions. It is for comparing, and is not SQL.
 *
 * @param type The type of the column that the SQL is for. Old servers wrap its default in a cast to that.
 */
export function canonical(sql: string, functions: FunctionNames = new Map(), type?: string): string {
  try {
    return spell(sql, functions, type);
  } catch (error) {
    // SQL too deep for the stack is too deep for the server as well.
    if (error instanceof RangeError) return sql;
    throw error;
  }
}

function spell(sql: string, functions: FunctionNames, type?: string): string {
  let tree = new Reader(piecesOf(sql), functions).all();
  const castTo = type && canonicalType(type);
  while (typeof tree !== 'string' && tree.name === 'cast' && tree.args[1] === castTo) tree = tree.args[0];
  return print(tree).replace(/\bLIMIT (\d+) OFFSET (\d+)$/, 'LIMIT $2 , $1');
}

import { isSignificant, tokenize, type Token } from '../../sql/statements/lexer';
import { unquote } from '../../types/names/quoting';

/** A token, or a pair of brackets with all that is inside them. */
export interface Piece extends Omit<Token, 'kind'> {
  readonly kind: Token['kind'] | 'group';
  /** Whether anything came between this piece and the one before. */
  readonly isSpaced: boolean;
  readonly inner?: readonly Piece[];
}

const CLOSERS: Readonly<Record<string, string | undefined>> = { '(': ')', '[': ']', '{': '}' };

/** The significant tokens of SQL, with brackets nested. A group that never closes is marked open. */
export function piecesOf(sql: string): Piece[] {
  const open: { token: Token; isSpaced: boolean; outer: Piece[] }[] = [];
  let pieces: Piece[] = [];
  let end = 0;
  const close = (isOpen: boolean): void => {
    const { token, isSpaced, outer } = open.pop()!;
    outer.push({
      kind: 'group',
      text: sql.slice(token.start, end),
      start: token.start,
      inner: pieces,
      isSpaced,
      isOpen,
    });
    pieces = outer;
  };
  for (const token of tokenize(sql).filter(isSignificant)) {
    const isSpaced = token.start > end;
    end = token.start + token.text.length;
    if (token.kind === 'symbol' && CLOSERS[token.text]) {
      open.push({ token, isSpaced, outer: pieces });
      pieces = [];
    } else if (open.length > 0 && token.text === CLOSERS[open[open.length - 1].token.text]) close(false);
    else pieces.push({ ...token, isSpaced });
  }
  while (open.length > 0) close(true);
  return pieces;
}

export function textOf(pieces: readonly Piece[]): string {
  return pieces.map(({ text, isSpaced }, index) => (isSpaced && index > 0 ? ` ${text}` : text)).join('');
}

/** Splits at the outermost commas. No pieces give no items. */
export function splitList(pieces: readonly Piece[]): Piece[][] {
  const items: Piece[][] = pieces.length === 0 ? [] : [[]];
  for (const piece of pieces) {
    if (piece.text === ',') items.push([]);
    else items[items.length - 1].push(piece);
  }
  return items;
}

/** Whether the words of `phrase`, in any case, start at `at`. */
export function hasWords(pieces: readonly Piece[], at: number, phrase: string): boolean {
  return phrase.split(' ').every((word, index) => pieces[at + index]?.text.toUpperCase() === word);
}

/** What a word, a quoted name or a string says. */
export function valueOf({ kind, text }: Piece): string {
  return kind === 'name' || kind === 'string' ? unquote(text) : text;
}

/** Whether a piece is a pair of round brackets. */
export function isParenthesized(piece: Piece | undefined): piece is Piece & { readonly inner: readonly Piece[] } {
  return piece?.kind === 'group' && piece.text[0] === '(';
}

/** The parts of a key: `(a, b)`, `tuple(a, b)` or `a`. */
export function keyParts(key: string | undefined): string[] {
  const pieces = piecesOf(key ?? '');
  const last = pieces.at(-1);
  const isTuple = isParenthesized(last) && (pieces.length === 1 || (pieces.length === 2 && pieces[0].text === 'tuple'));
  return splitList(isTuple ? last.inner : pieces).map(textOf);
}

/** The names in SQL that may be columns or tables, with `a.b` both whole and in parts. */
export function namesInSql(sql: string | undefined): string[] {
  const tokens = tokenize(sql ?? '').filter(isSignificant);
  const nameAt = (index: number): string | undefined => {
    const { kind, text } = tokens[index] ?? {};
    return kind === 'name' ? unquote(text) : kind === 'word' && tokens[index + 1]?.text !== '(' ? text : undefined;
  };
  return tokens.flatMap((_, index) => {
    const [name, next] = [nameAt(index), tokens[index + 1]?.text === '.' ? nameAt(index + 2) : undefined];
    return name === undefined ? [] : next === undefined ? [name] : [name, `${name}.${next}`];
  });
}

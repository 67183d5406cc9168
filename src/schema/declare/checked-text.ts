import { isSignificant, tokenize } from '../../sql/statements/lexer';
import { piecesOf, splitList, textOf, type Piece } from '../definition/tokens';

const isPlainWord = (piece: Piece | undefined): boolean => piece?.kind === 'word' && /^[A-Za-z_]\w*$/.test(piece.text);

function isConstant(pieces: readonly Piece[]): boolean {
  const [first, second] = pieces;
  if (pieces.length === 2) return first.text === '-' && second.kind === 'number';
  return pieces.length === 1 && (first.kind === 'number' || (first.kind === 'string' && first.text[0] === "'"));
}

/** `name` or `name(arguments)`. */
function isCall(pieces: readonly Piece[], isArgument: (pieces: readonly Piece[]) => boolean): boolean {
  const [name, args, ...rest] = pieces;
  if (!isPlainWord(name) || rest.length > 0) return false;
  return args === undefined || (args.text[0] === '(' && !args.isOpen && splitList(args.inner!).every(isArgument));
}

/** A constant, a column, an array, a call of these, or one of them after `name =`. */
function isIndexArgument(pieces: readonly Piece[]): boolean {
  const [first, second] = pieces;
  if (isPlainWord(first) && second?.text === '=') return isIndexArgument(pieces.slice(2));
  if (pieces.length === 1 && first.text[0] === '[') return splitList(first.inner!).every(isIndexArgument);
  if (pieces.length === 1 && first.text[0] === '`') return true;
  return isConstant(pieces) || (!/^(SELECT|WITH)$/i.test(first?.text ?? '') && isCall(pieces, isIndexArgument));
}

/** `NAME value NAME value`. */
function isParameterList(pieces: readonly Piece[]): boolean {
  return (
    pieces.length % 2 === 0 && pieces.every((piece, at) => isPlainWord(piece) || (at % 2 === 1 && isConstant([piece])))
  );
}

const UNIT = /^(SECOND|MINUTE|HOUR|DAY|WEEK|MONTH|QUARTER|YEAR)S?$/i;

/** The small languages of options that are given as text. */
const GRAMMARS = {
  codecs: (pieces) => splitList(pieces).every((codec) => isCall(codec, isConstant)),
  indexType: (pieces) => isCall(pieces, isIndexArgument),
  layout: (pieces) => isCall(pieces, isParameterList),
  interval: (pieces) =>
    pieces.length % 2 === 0 && pieces.every(({ text }, at) => (at % 2 === 0 ? /^\d+$/ : UNIT).test(text)),
} satisfies Record<string, (pieces: readonly Piece[]) => boolean>;

/** An option's text as SQL, if it says nothing but what the grammar allows. */
export function checkedText(grammar: keyof typeof GRAMMARS, given: unknown): string | undefined {
  if (typeof given !== 'string' || !given.isWellFormed()) return undefined;
  const isClean = tokenize(given).every((token) => !token.isOpen && (isSignificant(token) || token.kind === 'space'));
  const pieces = piecesOf(given);
  return isClean && pieces.length > 0 && GRAMMARS[grammar](pieces) ? textOf(pieces) : undefined;
}

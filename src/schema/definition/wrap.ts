import { tokenize } from '../../sql/statements/lexer';
import { piecesOf, textOf, type Piece } from './tokens';

type Pieces = readonly Piece[];

const STEP = '  ';
/** Items that are no longer than this share their lines. */
const SHORT_ITEM = 16;
const CLAUSE = /^(WITH|SELECT|FROM|PREWHERE|WHERE|GROUP|HAVING|WINDOW|QUALIFY|ORDER|LIMIT|SETTINGS|UNION|INTERSECT)$/;
const JOIN_WORD = /^(GLOBAL|ANY|ALL|ASOF|SEMI|ANTI|INNER|LEFT|RIGHT|FULL|CROSS|OUTER|PASTE|ARRAY|JOIN)$/;
const LIST_HEAD = /^(WITH|SELECT|DISTINCT|GROUP|ORDER|BY|SETTINGS)$/;
/** The operators to break before, from the loosest. */
const OPERATORS = [/^(ON|WHEN|ELSE)$/, /^OR$/, /^AND$/, /^[+-]$/];

function splitBefore(pieces: Pieces, starts: (at: number) => boolean): Piece[][] {
  const parts: Piece[][] = [];
  for (const [at, piece] of pieces.entries()) {
    if (at === 0 || (piece.isSpaced && starts(at))) parts.push([]);
    parts[parts.length - 1].push(piece);
  }
  return parts;
}

function startsClause(pieces: Pieces, at: number): boolean {
  if (CLAUSE.test(pieces[at].text)) return !/^(TOTALS|FILL|ROLLUP|CUBE|TIES)$/.test(pieces[at + 1]?.text ?? '');
  let end = at;
  while (JOIN_WORD.test(pieces[end]?.text ?? '')) end++;
  return end > at && pieces[end - 1].text === 'JOIN' && !JOIN_WORD.test(pieces[at - 1].text);
}

/** Lays SQL out within a width, breaking at the outermost places first. */
class Layout {
  constructor(private readonly width: number) {}

  lines(pieces: Pieces, indent: string): string[] {
    const flat = indent + textOf(pieces);
    if (flat.length <= this.width) return [flat];
    const clauses = splitBefore(pieces, (at) => startsClause(pieces, at));
    if (clauses.length > 1) return clauses.flatMap((clause) => this.lines(clause, indent));
    const items = splitBefore(pieces, (at) => pieces[at - 1].text === ',');
    if (items.length > 1) return this.#list(items, indent);
    for (const operator of OPERATORS) {
      // `->` is two tokens.
      const [first, ...rest] = splitBefore(
        pieces,
        (at) => operator.test(pieces[at].text) && !!pieces[at + 1]?.isSpaced,
      );
      if (rest.length > 0)
        return [...this.lines(first, indent), ...rest.flatMap((part) => this.lines(part, indent + STEP))];
    }
    return this.#opened(pieces, indent);
  }

  #list([first, ...rest]: readonly Pieces[], indent: string): string[] {
    const start = first.findIndex(({ text }) => !LIST_HEAD.test(text));
    const [items, inner] = [[first.slice(start), ...rest], start > 0 ? indent + STEP : indent];
    const lines = start > 0 ? [indent + textOf(first.slice(0, start))] : [];
    const texts = items.map(textOf);
    if (texts.some((text) => text.length > SHORT_ITEM))
      return [...lines, ...items.flatMap((item) => this.lines(item, inner))];
    for (const [at, text] of texts.entries()) {
      if (at > 0 && lines[lines.length - 1].length + text.length < this.width) lines[lines.length - 1] += ` ${text}`;
      else lines.push(inner + text);
    }
    return lines;
  }

  /** Puts the contents of the brackets that do not fit on lines of their own. */
  #opened(pieces: Pieces, indent: string): string[] {
    const lines = [indent];
    const longest = pieces.reduce((most, { text, inner }) => (inner ? Math.max(most, text.length) : most), 0);
    for (const [at, piece] of pieces.entries()) {
      const { text, inner = [], isOpen, isSpaced } = piece;
      const line = lines.pop()! + (at > 0 && isSpaced ? ' ' : '');
      const isTooLong = text.length === longest || line.length + text.length > this.width;
      if (!isTooLong || inner.length < 2 || text[0] === '{') lines.push(line + text);
      else lines.push(line + text[0], ...this.lines(inner, indent + STEP), ...(isOpen ? [] : [indent + text.at(-1)]));
    }
    return lines;
  }
}

/** SQL with its long lines broken. Only white space changes, and none inside a literal or beside a comment. */
export function wrapSql(sql: string, width: number): string {
  const lines = [{ text: '', isPlain: true }];
  for (const { kind, text } of tokenize(sql)) {
    const [first, ...rest] = kind === 'space' ? text.split('\n') : [text];
    const line = lines[lines.length - 1];
    line.text += first;
    line.isPlain &&= kind !== 'comment';
    lines.push(...rest.map((start) => ({ text: start, isPlain: true })));
  }
  const layout = new Layout(width);
  return lines
    .flatMap(({ text, isPlain }) =>
      isPlain && text.length > width ? layout.lines(piecesOf(text), /^ */.exec(text)![0]) : text,
    )
    .join('\n');
}

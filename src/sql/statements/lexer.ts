import { endOfQuoted } from '../../types/names/quoting';

/** A piece of SQL text. The tokens of a text, joined, give it back. */
export interface Token {
  readonly kind: 'space' | 'comment' | 'string' | 'name' | 'number' | 'word' | 'symbol';
  readonly text: string;
  readonly start: number;
  /** Set on a string, a quoted name or a comment that the text ends inside. */
  readonly isOpen?: boolean;
}

const PATTERNS: readonly [Token['kind'], RegExp][] = [
  ['space', /\s+/y],
  ['number', /(?:0x[\da-f_]+|\d[\d_]*(?:\.\d*)?(?:e[+-]?\d+)?)(?![\w$])/iy],
  ['word', /[\w$]+/y],
];
const LINE_COMMENT = /(?:--|\/\/|#[ !])[^\n]*/y;
const HEREDOC = /\$\w*\$/y;

function matchAt(pattern: RegExp, text: string, start: number): string | undefined {
  pattern.lastIndex = start;
  return pattern.exec(text)?.[0];
}

/** Block comments nest. Gives -1 for one that never closes. */
function endOfComment(text: string, start: number): number {
  for (let at = start, depth = 0; at < text.length;) {
    const step = text.startsWith('/*', at) ? 1 : text.startsWith('*/', at) ? -1 : 0;
    at += step === 0 ? 1 : 2;
    if ((depth += step) === 0) return at;
  }
  return -1;
}

function tokenAt(text: string, start: number): Token {
  const upTo = (kind: Token['kind'], end: number): Token =>
    end < 0 ? { kind, text: text.slice(start), start, isOpen: true } : { kind, text: text.slice(start, end), start };
  const first = text[start];
  if (first === "'") return upTo('string', endOfQuoted(text, start));
  if (first === '`' || first === '"') return upTo('name', endOfQuoted(text, start));
  if (first === '‘' || first === '“') {
    return upTo(first === '‘' ? 'string' : 'name', text.indexOf(first === '‘' ? '’' : '”', start) + 1 || -1);
  }
  if (text.startsWith('/*', start)) return upTo('comment', endOfComment(text, start));
  const comment = matchAt(LINE_COMMENT, text, start);
  if (comment) return upTo('comment', start + comment.length === text.length ? -1 : start + comment.length);
  const tag = first === '$' ? matchAt(HEREDOC, text, start) : undefined;
  const closing = tag ? text.indexOf(tag, start + tag.length) : -1;
  if (tag && closing >= 0) return upTo('string', closing + tag.length);
  for (const [kind, pattern] of PATTERNS) {
    const match = matchAt(pattern, text, start);
    if (match) return { kind, text: match, start };
  }
  return { kind: 'symbol', text: first, start };
}

/** Splits SQL as the server does, far enough to tell code from literals and comments. It never throws. */
export function tokenize(text: string): Token[] {
  const tokens: Token[] = [];
  for (let at = 0; at < text.length; at += tokens[tokens.length - 1].text.length) tokens.push(tokenAt(text, at));
  return tokens;
}

/** Whether a token is more than spacing or a comment. */
export function isSignificant({ kind }: Token): boolean {
  return kind !== 'space' && kind !== 'comment';
}

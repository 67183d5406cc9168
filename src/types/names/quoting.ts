import { refusal } from '../../errors/refusal';

const ESCAPES: Record<string, string> = { '\0': '0', '\b': 'b', '\t': 't', '\n': 'n', '\f': 'f', '\r': 'r' };
const UNESCAPES: Record<string, string> = {
  ...Object.fromEntries(Object.entries(ESCAPES).map(([character, letter]) => [letter, character])),
  a: '\x07',
  e: '\x1b',
  v: '\v',
};

function escapeCharacter(character: string): string {
  return `\\${ESCAPES[character] ?? character}`;
}

/** Refuses text that UTF-8 cannot carry. */
export function wellFormed(text: string): string {
  if (text.isWellFormed()) return text;
  throw refusal(text, 'holds half of a surrogate pair, which UTF-8 cannot store. Fix it with toWellFormed().');
}

/** A string literal. */
export function quoteString(text: string): string {
  return `'${wellFormed(text).replace(/[\\'\0\b\t\n\f\r]/g, escapeCharacter)}'`;
}

/** A string literal of arbitrary bytes. */
export function quoteBytes(bytes: Uint8Array): string {
  return `'${Buffer.from(bytes).toString('hex').replace(/../g, '\\x$&')}'`;
}

/** A quoted name of a database, table, column or alias. */
export function quoteName(name: string): string {
  if (/^\w+$/.test(name)) return `\`${name}\``;
  return `\`${wellFormed(name).replace(/[\\`\0\b\t\n\f\r]/g, escapeCharacter)}\``;
}

/** A name as the server prints it inside a type: quoted only where it has to be. */
export function quoteNameIfNeeded(name: string): string {
  const isBare = /^[A-Za-z_]\w*$/.test(name) && !/^(null|distinct|all|table|select|from|values)$/i.test(name);
  return isBare ? name : quoteName(name);
}

/** The text inside a string literal or a quoted name. */
export function unquote(quoted: string): string {
  const quote = quoted[0];
  return quoted.slice(1, -1).replace(/(?:\\x[0-9a-fA-F]{2})+|\\[^]|''|``|""/g, (match) => {
    if (match[0] !== '\\') return match[0] === quote ? quote : match;
    if (match.length > 2) return Buffer.from(match.replaceAll('\\x', ''), 'hex').toString();
    // The server keeps the backslash of an escape that it does not know, so that '\%' reaches LIKE.
    return UNESCAPES[match[1]] ?? ('\\\'"`/='.includes(match[1]) ? match[1] : match);
  });
}

/** The offset just past the quoted text that starts at `start`, or -1 if it never closes. */
export function endOfQuoted(text: string, start: number): number {
  const quote = text[start];
  for (let at = start + 1; at < text.length; at++) {
    if (text[at] === '\\') at++;
    else if (text[at] === quote && text[++at] !== quote) return at;
  }
  return -1;
}

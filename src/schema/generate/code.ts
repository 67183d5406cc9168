/** TypeScript that is written as it is. A plain string always becomes a literal, so a database's text stays text. */
export class Code {
  constructor(readonly text: string) {}
}

export type Value = Code | string | number | boolean | readonly Value[] | Fields;
export interface Fields {
  readonly [name: string]: Value | undefined;
}

const WIDTH = 120;
/** Line breaks, and what an editor does not show or shows out of order. */
const INVISIBLE = /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}\p{Cs}]/gu;

export function stringCode(text: string): string {
  const quote = text.includes("'") && !text.includes('"') ? '"' : "'";
  const escaped = text
    .replaceAll('\\', '\\\\')
    .replaceAll(quote, `\\${quote}`)
    .replace(INVISIBLE, (character) => (character === '\n' ? '\\n' : `\\u{${character.codePointAt(0)!.toString(16)}}`));
  return quote + escaped + quote;
}

export function keyCode(name: string): string {
  // Written plainly, this key would set the prototype.
  if (name === '__proto__') return `[${stringCode(name)}]`;
  return /^[A-Za-z_$][\w$]*$/.test(name) ? name : stringCode(name);
}

/** A `sql` fragment. */
export function sqlCode(sql: string): Code {
  const needsEscapes = /[`\\]|\$\{/.test(sql) || sql.search(INVISIBLE) >= 0;
  return new Code(needsEscapes ? `sql.raw(${stringCode(sql)})` : `sql\`${sql}\``);
}

export function isEmpty(fields: Fields): boolean {
  return Object.values(fields).every((value) => value === undefined);
}

/** @param taken The columns of the line that are used already. */
function print(value: Value, indent: string, taken: number): string {
  if (value instanceof Code) return value.text;
  if (typeof value === 'string') return stringCode(value);
  if (typeof value !== 'object') return String(value);
  const isList = Array.isArray(value);
  const inner = `${indent}  `;
  const items = Object.entries(value as Fields).flatMap(([name, item]) => {
    const key = isList ? '' : `${keyCode(name)}: `;
    return item === undefined ? [] : [key + print(item, inner, inner.length + key.length + 1)];
  });
  const line = isList ? `[${items.join(', ')}]` : `{ ${items.join(', ')} }`;
  if (taken + line.length <= WIDTH && !line.includes('\n')) return line;
  return `${isList ? '[' : '{'}\n${items.map((item) => `${inner}${item},\n`).join('')}${indent}${isList ? ']' : '}'}`;
}

/** A decorator with its arguments. Options that are all absent are left out. */
export function decoratorCode(name: string, first: readonly Value[], options: Fields = {}, indent = ''): string {
  const head = `${indent}@${name}(${first.map((value) => print(value, indent, 0)).join(', ')}`;
  if (isEmpty(options)) return `${head})`;
  return `${head}${first.length > 0 ? ', ' : ''}${print(options, indent, head.length + 3)})`;
}

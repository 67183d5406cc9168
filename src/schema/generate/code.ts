import { wrapSql } from '../definition/wrap';

/** TypeScript that is written as it is. A plain string always becomes a literal, so a database's text stays text. */
export class Code {
  /** @param text Its lines after the first are indented with the place where it is put. */
  constructor(readonly text: string) {}
}

export type Value = Code | string | number | boolean | readonly Value[] | Fields;
export interface Fields {
  readonly [name: string]: Value | undefined;
}

const WIDTH = 120;
const SQL_WIDTH = 100;
/** A string in parts that end at spaces. */
const STRING_PART = /[^]{1,90}(?: |$)|[^ ]+ ?/gu;
/** Line breaks, and what an editor does not show or shows out of order. */
const INVISIBLE = /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}\p{Cs}]/gu;

export function stringCode(text: string): string {
  const quote = text.includes("'") && !text.includes('"') ? '"' : "'";
  const escaped = text
    .replaceAll('\\', '\\\\')
    .replaceAll(quote, `\\${quote}`)
    .replace(INVISIBLE, (character) => (character === '\n' ? '\\n' : codePoint(character)));
  return quote + escaped + quote;
}

export function keyCode(name: string): string {
  // Written plainly, this key would set the prototype.
  if (name === '__proto__') return `[${stringCode(name)}]`;
  return /^[A-Za-z_$][\w$]*$/.test(name) ? name : stringCode(name);
}

const codePoint = (character: string): string => `\\u{${character.codePointAt(0)!.toString(16)}}`;

/** The text of a template literal. The server prints a line break inside a literal as `\n`, so every real one is ours. */
function templateText(sql: string): string {
  return sql.replace(/[`\\]|\$(?=\{)/g, '\\$&').replace(INVISIBLE, codePoint);
}

/** A `sql` fragment, over several lines if it is long. */
export function sqlCode(sql: string): Code {
  const lines = sql.includes('\n') ? [sql] : wrapSql(sql, SQL_WIDTH).split('\n');
  if (lines.length === 1) return new Code(`sql\`${templateText(sql)}\``);
  return new Code(`sql\`\n${lines.map((line) => `  ${templateText(line)}\n`).join('')}\``);
}

/** A `sql` fragment with one long string in it, which is written as a sum of parts. */
export function sqlWithStringCode(before: string, text: string, after: string): Code {
  const parts = text.split(/(?<=\n)/).flatMap((line) => line.match(STRING_PART) ?? []);
  const sum = parts.map((part) => `  ${stringCode(part)}`).join(' +\n');
  return new Code(`sql\`${templateText(before)}\${\n${sum}\n}${templateText(after)}\``);
}

export function isEmpty(fields: Fields): boolean {
  return Object.values(fields).every((value) => value === undefined);
}

/** @param taken The columns of the line that are used already. */
function print(value: Value, indent: string, taken: number): string {
  if (value instanceof Code) return value.text.replaceAll('\n', `\n${indent}`);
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

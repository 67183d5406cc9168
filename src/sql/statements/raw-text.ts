import { DefinitionError, ValidationError } from '../../errors/errors';
import { locate, refusal, show } from '../../errors/refusal';
import { ArrayType } from '../../types/containers/array';
import { parseType } from '../../types/names/parse-type';
import { isPlainObject, isRecord } from '../../types/plain-values';
import { quoteName, quoteString, wellFormed } from '../../types/names/quoting';
import { toText } from '../../types/text/string';
import { isSignificant, tokenize, type Token } from './lexer';
import { asOneCast } from '../compiler/list';
import { literalNode, syntaxNode, type Node } from '../expressions/nodes';

/** The values of `{name:Type}` parameters. */
export type Parameters = Readonly<Record<string, unknown>>;

function parameterSql(typeName: string, input: unknown): string {
  if (typeName === 'Identifier') return quoteName(toText(input));
  const type = parseType(typeName);
  const value = type.toValue(input);
  const items = type instanceof ArrayType ? (value as unknown[]).map((item) => type.item.literal(item)) : [];
  const isPlainList = items.length > 0 && items.every((item) => /^\d+$/.test(item));
  const literal = isPlainList ? `[${items.join(', ')}]` : (asOneCast(items) ?? type.literal(value));
  return type.name === 'String' ? literal : `CAST(${literal} AS ${type.castName})`;
}

function settingSql(value: unknown): string {
  if (typeof value === 'string') return quoteString(value);
  if (typeof value === 'boolean') return value ? '1' : '0';
  if (typeof value === 'number' || typeof value === 'bigint') return String(value);
  if (!isPlainObject(value))
    throw refusal(value, 'is no value for a setting. Pass text, a number, a boolean or a map.');
  const entries = Object.entries(value).map(([key, item]) => `${quoteString(key)}: ${settingSql(item)}`);
  return `{${entries.join(', ')}}`;
}

/** The tokens at which the value of a setting starts. The server takes no CAST there. */
function settingValues(tokens: readonly Token[]): Set<Token> {
  const words = tokens.filter(isSignificant);
  const values = new Set<Token>();
  // The SET of an UPDATE or a TTL assigns columns.
  const startsList = (index: number): boolean => (index === 0 ? /^SET$/i : /^SETTINGS?$/i).test(words[index].text);
  for (let index = 0; index < words.length; index++) {
    for (let isListed = startsList(index); isListed && words[index + 2]?.text === '=';) {
      index += 3;
      values.add(words[index]);
      const last = words[index]?.text === '{' ? '}' : undefined;
      while (last !== undefined && index < words.length && words[index].text !== last) index++;
      index += /^[+-]$/.test(words[index]?.text) ? 2 : 1;
      isListed = words[index]?.text === ',';
      if (!isListed) index--;
    }
  }
  return values;
}

/** The parameter that starts at `tokens[start]`, with the index of its last token. */
function parameterAt(
  tokens: readonly Token[],
  start: number,
  params: Parameters,
  isSetting: boolean,
): [Node, number] | undefined {
  let text = '';
  let end = start;
  while (++end < tokens.length && tokens[end].text !== '}' && tokens[end].text !== '{') text += tokens[end].text;
  const [, name, typeName] = /^\s*([A-Za-z_]\w*)\s*:\s*([^]+?)\s*$/.exec(text) ?? [];
  if (name === undefined || tokens[end]?.text !== '}') return undefined;
  if (!Object.hasOwn(params, name) || params[name] === undefined) {
    throw new ValidationError(`The parameter {${name}:${typeName}} has no value. Add ${name} to params.`);
  }
  try {
    if (isSetting) return [syntaxNode(settingSql(parseType(typeName).toValue(params[name]))), end];
    return [literalNode(parameterSql(typeName, params[name])), end];
  } catch (error) {
    if (!(error instanceof ValidationError || error instanceof DefinitionError)) throw error;
    throw locate(error, { entity: 'params', property: name });
  }
}

/**
 * Splits the user's SQL at `$db`, `$table` and, with `params`, at each `{name:Type}`. Parameters become exact
 * literals here, because the server would wrap, round and shift their text as it does any other input.
 */
export function parseText(text: string, params?: Parameters): (string | Node)[] {
  if (params !== undefined && !isRecord(params)) {
    throw new ValidationError(`params must be an object such as { id: 1 }, not ${show(params)}.`);
  }
  const tokens = tokenize(wellFormed(text));
  const parts: (string | Node)[] = [];
  const settings = params && settingValues(tokens);
  let taken = 0;
  for (let index = 0; index < tokens.length; index++) {
    const { text: word, start } = tokens[index];
    let node: Node | undefined;
    if (word === '$db') node = { kind: 'reference', to: 'database' };
    else if (word === '$table')
      node = { kind: 'reference', to: tokens[index - 1]?.text === '.' ? 'tableName' : 'table' };
    else if (word === '{' && params) {
      [node, index] = parameterAt(tokens, index, params, settings!.has(tokens[index])) ?? [undefined, index];
    }
    if (node === undefined) continue;
    parts.push(text.slice(taken, start), node);
    taken = tokens[index].start + tokens[index].text.length;
  }
  const last = tokens.at(-1);
  // Whatever comes after the text must not become part of its last comment.
  const endsInComment = last?.isOpen && last.kind === 'comment' && !last.text.startsWith('/*');
  return [...parts, text.slice(taken) + (endsInComment ? '\n' : '')];
}

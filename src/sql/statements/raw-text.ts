import { DefinitionError, ValidationError } from '../../errors/errors';
import { locate, show } from '../../errors/refusal';
import { ArrayType } from '../../types/containers/array';
import { parseType } from '../../types/names/parse-type';
import { isRecord } from '../../types/plain-values';
import { quoteName, wellFormed } from '../../types/names/quoting';
import { toText } from '../../types/text/string';
import { tokenize, type Token } from './lexer';
import { asOneCast } from '../compiler/list';
import { literalNode, type Node } from '../expressions/nodes';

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

/** The parameter that starts at `tokens[start]`, with the index of its last token. */
function parameterAt(tokens: readonly Token[], start: number, params: Parameters): [Node, number] | undefined {
  let text = '';
  let end = start;
  while (++end < tokens.length && tokens[end].text !== '}' && tokens[end].text !== '{') text += tokens[end].text;
  const [, name, typeName] = /^\s*([A-Za-z_]\w*)\s*:\s*([^]+?)\s*$/.exec(text) ?? [];
  if (name === undefined || tokens[end]?.text !== '}') return undefined;
  if (!Object.hasOwn(params, name) || params[name] === undefined) {
    throw new ValidationError(`The parameter {${name}:${typeName}} has no value. Add ${name} to params.`);
  }
  try {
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
  let taken = 0;
  for (let index = 0; index < tokens.length; index++) {
    const { text: word, start } = tokens[index];
    let node: Node | undefined;
    if (word === '$db') node = { kind: 'reference', to: 'database' };
    else if (word === '$table')
      node = { kind: 'reference', to: tokens[index - 1]?.text === '.' ? 'tableName' : 'table' };
    else if (word === '{' && params) [node, index] = parameterAt(tokens, index, params) ?? [undefined, index];
    if (node === undefined) continue;
    parts.push(text.slice(taken, start), node);
    taken = tokens[index].start + tokens[index].text.length;
  }
  const last = tokens.at(-1);
  // Whatever comes after the text must not become part of its last comment.
  const endsInComment = last?.isOpen && last.kind === 'comment' && !last.text.startsWith('/*');
  return [...parts, text.slice(taken) + (endsInComment ? '\n' : '')];
}

import { ScopeError } from '../../errors/errors';
import { namesIn, tokensOf } from '../../sql/expressions/analysis';
import { nodesIn, type Node } from '../../sql/expressions/nodes';
import type { Token } from '../../sql/statements/lexer';
import { unquote } from '../../types/names/quoting';

const BEFORE_OPERAND =
  /^(AND|OR|NOT|IN|I?LIKE|BETWEEN|CASE|WHEN|THEN|ELSE|SELECT|DISTINCT|WHERE|PREWHERE|HAVING|ON|BY)$/i;

/** AS may be left out, so a name is an alias unless what stands before it asks for an operand. */
function precedesAlias(token: Token | undefined): boolean {
  if (token === undefined) return false;
  return token.kind === 'symbol' ? ')]?'.includes(token.text) : !BEFORE_OPERAND.test(token.text);
}

/** A mutation's columns are bare, so an alias of the same name would stand in for a column in the scope's own test. */
export function refuseScopeAliases(entity: string, expression: Node, scope: readonly Node[]): void {
  const columns = scope.flatMap(namesIn);
  if (columns.length === 0) return;
  for (const node of nodesIn(expression)) {
    const tokens = node.kind === 'template' && node.isUsers ? tokensOf(node) : [];
    for (const [index, { kind, text, node: inner }] of tokens.entries()) {
      const name = inner?.kind === 'column' ? inner.name : kind === 'name' ? unquote(text) : text;
      if (!columns.includes(name) || !precedesAlias(tokens[index - 1])) continue;
      throw new ScopeError(`${entity}: the alias ${name} would hide the column of the scope. Choose another name.`);
    }
  }
}

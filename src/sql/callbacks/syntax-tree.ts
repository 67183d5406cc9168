import type * as acorn from 'acorn';

export type Syntax = acorn.AnyNode;
export type FunctionSyntax = acorn.ArrowFunctionExpression | acorn.FunctionExpression | acorn.FunctionDeclaration;

const OPTIONS: acorn.Options = {
  ecmaVersion: 'latest',
  allowImportExportEverywhere: true,
  allowSuperOutsideMethod: true,
  checkPrivateFields: false,
};

export function isFunction(node: Syntax): node is FunctionSyntax {
  return ['ArrowFunctionExpression', 'FunctionExpression', 'FunctionDeclaration'].includes(node.type);
}

export function syntaxChildren(node: Syntax): Syntax[] {
  const isSyntax = (value: unknown): value is Syntax => typeof (value as Partial<Syntax> | null)?.type === 'string';
  return Object.values<unknown>({ ...node })
    .flat()
    .filter(isSyntax);
}

/** The tree of a function's source, with the text that its positions refer to. Native and bound functions have none. */
export function parseFunction(source: string): { tree: FunctionSyntax; text: string } | undefined {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- most programs never need it
  const { parseExpressionAt } = require('acorn') as typeof acorn;
  // A method's source stands only inside an object.
  for (const text of [`(${source}\n)`, `({${source.replace(/^#/, '')}\n})`]) {
    try {
      const node = parseExpressionAt(text, 0, OPTIONS);
      const tree = node.type === 'ObjectExpression' ? (node.properties[0] as acorn.Property).value : node;
      if (isFunction(tree)) return { tree, text };
    } catch (error) {
      if ((error as Error).name !== 'SyntaxError') throw error;
    }
  }
  return undefined;
}

/** The variables that a pattern binds. */
export function boundNames(pattern: Syntax | null | undefined): string[] {
  switch (pattern?.type) {
    case 'Identifier':
      return [pattern.name];
    case 'AssignmentPattern':
      return boundNames(pattern.left);
    case 'Property':
      return boundNames(pattern.value);
    case 'ObjectPattern':
    case 'ArrayPattern':
    case 'RestElement':
      return syntaxChildren(pattern).flatMap(boundNames);
    default:
      return [];
  }
}

function declaredBelow(node: Syntax): string[] {
  if (node.type === 'FunctionDeclaration') return boundNames(node.id);
  if (isFunction(node)) return [];
  const isDeclaration = node.type === 'VariableDeclarator' || node.type === 'ClassDeclaration';
  const own = boundNames(isDeclaration ? node.id : node.type === 'CatchClause' ? node.param : undefined);
  return [...own, ...syntaxChildren(node).flatMap(declaredBelow)];
}

/** The names that a function declares for itself, once for each declaration. */
export function declaredNames({ params, body }: FunctionSyntax): string[] {
  return [...params.flatMap(boundNames), ...declaredBelow(body)];
}

/** The variables that are given another value somewhere in a tree. */
export function assignedNames(node: Syntax): string[] {
  const assigns =
    node.type === 'AssignmentExpression' || node.type === 'ForOfStatement' || node.type === 'ForInStatement';
  return [...(assigns ? boundNames(node.left) : []), ...syntaxChildren(node).flatMap(assignedNames)];
}

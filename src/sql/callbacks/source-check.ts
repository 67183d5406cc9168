import type * as acorn from 'acorn';
import { Expression } from '../expressions/expression';
import { assignedNames, declaredNames, isFunction, parseFunction, syntaxChildren } from './syntax-tree';
import type { FunctionSyntax, Syntax } from './syntax-tree';

// `a || b` never evaluates `b` and returns `a`, so at run time it looks just like `a`. Only its source shows it.

/**
 * What a piece of a callback's source is known to give.
 * - `argument`: the columns, the names or a lambda's item.
 * - `column`, `expression`: an expression, always. The first comes straight from an argument.
 * - `likely`: an expression unless a function says otherwise, as in `isPublic(p)` or `p[key]`.
 */
type Kind = 'argument' | 'column' | 'expression' | 'likely' | undefined;
type Variables = Map<string, Kind>;

const MAY_TEST = /[?!]|&&|\|\||\b(if|while)\b/;
const MAX_REMEMBERED = 2000;
const verdicts = new Map<string, boolean>();

function isCertain(kind: Kind): boolean {
  return kind === 'column' || kind === 'expression';
}

/** The last name of `F`, `orm.F` or `(0, orm.sql)`, as compilers write an import. */
function lastName(node: Syntax): string | undefined {
  if (node.type === 'SequenceExpression') return lastName(node.expressions.at(-1)!);
  if (node.type === 'MemberExpression') return node.computed ? undefined : lastName(node.property);
  return node.type === 'Identifier' ? node.name : undefined;
}

function isLiteral(node: Syntax): boolean {
  if (node.type === 'ArrayExpression' || node.type === 'UnaryExpression') return syntaxChildren(node).every(isLiteral);
  return node.type === 'Literal';
}

function kindOfCall({ callee, arguments: args }: acorn.CallExpression, variables: Variables): Kind {
  const takesRow = args.some((arg) => kindOf(arg, variables));
  if (callee.type === 'MemberExpression') {
    const [receiver, method = 'constructor'] = [kindOf(callee.object, variables), lastName(callee)];
    if (receiver && method !== 'constructor' && Object.hasOwn(Expression.prototype, method)) {
      return receiver === 'likely' && callee.object.type !== 'MemberExpression' ? receiver : 'expression';
    }
    if (lastName(callee.object) === 'F') return takesRow ? 'expression' : 'likely';
  }
  // A function that is also given a variable may answer it with nothing, as in `search(p, text) || everything`.
  return takesRow && args.every((arg) => isLiteral(arg) || kindOf(arg, variables)) ? 'likely' : undefined;
}

function kindOf(node: Syntax, variables: Variables): Kind {
  switch (node.type) {
    case 'Identifier':
      return variables.get(node.name);
    case 'MemberExpression': {
      const object = kindOf(node.object, variables);
      if (object !== 'argument' && object !== 'column') return undefined;
      return node.computed && node.property.type !== 'Literal' ? 'likely' : 'column';
    }
    case 'CallExpression':
      return kindOfCall(node, variables);
    case 'TaggedTemplateExpression':
      return lastName(node.tag) === 'sql' || node.quasi.expressions.some((part) => isCertain(kindOf(part, variables)))
        ? 'expression'
        : undefined;
    case 'SequenceExpression':
      return kindOf(node.expressions.at(-1)!, variables);
    case 'ConditionalExpression':
      return [node.consequent, node.alternate].every((branch) => isCertain(kindOf(branch, variables)))
        ? 'expression'
        : undefined;
    default:
      return undefined;
  }
}

/** Looks through one callback for a place where JavaScript takes an expression for true or false. */
class SourceCheck {
  readonly #unstable: Set<string>;

  constructor(
    private readonly tree: FunctionSyntax,
    private readonly text: string,
  ) {
    this.#unstable = new Set(assignedNames(tree));
  }

  run(argumentCount: number): boolean {
    const variables = this.#enter(this.tree, new Map());
    for (const pattern of this.tree.params.slice(0, argumentCount)) this.#bind(pattern, 'argument', variables);
    return this.#visit(this.tree.body, variables, false);
  }

  #enter(tree: FunctionSyntax, outer: Variables): Variables {
    const variables = new Map(outer);
    const declared = new Set<string>();
    for (const name of declaredNames(tree)) {
      (declared.has(name) ? this.#unstable : declared).add(name);
      variables.delete(name);
    }
    return variables;
  }

  #bind(pattern: Syntax, kind: Kind, variables: Variables): void {
    if (pattern.type === 'Identifier' && !this.#unstable.has(pattern.name)) variables.set(pattern.name, kind);
    if (pattern.type !== 'ObjectPattern' || (kind !== 'argument' && kind !== 'column')) return;
    for (const part of pattern.properties) if (part.type === 'Property') this.#bind(part.value, 'column', variables);
  }

  #declare(pattern: Syntax, value: Syntax, variables: Variables): void {
    if (pattern.type !== 'ArrayPattern' || value.type !== 'ArrayExpression')
      return this.#bind(pattern, kindOf(value, variables), variables);
    for (const [index, item] of value.elements.entries()) {
      if (item?.type === 'SpreadElement') return;
      if (item && pattern.elements[index]) this.#declare(pattern.elements[index], item, variables);
    }
  }

  /** @param guarded What runs if the test passes. `if (mine) list.push(mine)` only asks whether there is a condition. */
  #isTested(test: Syntax, variables: Variables, guarded?: Syntax): boolean {
    const kind = kindOf(test, variables);
    if (kind !== 'expression' || test.type !== 'Identifier' || guarded === undefined) return isCertain(kind);
    return !this.text
      .slice(guarded.start, guarded.end)
      .split(/[^\w$]+/)
      .includes(test.name);
  }

  #isMisuse(node: Syntax, variables: Variables, isInTest: boolean): boolean {
    if (node.type === 'IfStatement' || node.type === 'ConditionalExpression') {
      return this.#isTested(node.test, variables, node.consequent);
    }
    if (node.type === 'WhileStatement') return this.#isTested(node.test, variables);
    if (node.type === 'UnaryExpression') return node.operator === '!' && this.#isTested(node.argument, variables);
    if (node.type !== 'LogicalExpression' || node.operator === '??') return false;
    if (node.operator === '&&') return this.#isTested(node.left, variables, node.right);
    const isCall = node.left.type !== 'MemberExpression' && kindOf(node.left, variables) === 'likely';
    return this.#isTested(node.left, variables) || (isCall && !isInTest && kindOf(node.right, variables) !== undefined);
  }

  #visit(node: Syntax, outer: Variables, isInTest: boolean): boolean {
    const isBlock = /^(Block|For|ForOf|ForIn|Switch)Statement$/.test(node.type);
    const variables = isFunction(node) ? this.#enter(node, outer) : isBlock ? new Map(outer) : outer;
    if (this.#isMisuse(node, variables, isInTest)) return true;
    if (node.type === 'VariableDeclarator' && node.init) this.#declare(node.id, node.init, variables);
    const isTest = (child: Syntax): boolean =>
      ('test' in node && child === node.test) ||
      node.type === 'UnaryExpression' ||
      (node.type === 'LogicalExpression' && (isInTest || (node.operator === '&&' && child === node.left)));
    return syntaxChildren(node).some((child) => this.#visit(child, variables, isTest(child)));
  }
}

/** Whether a callback's own source takes an expression for true or false. Each source is read once. */
export function sourceTestsExpression(callback: (...args: never[]) => unknown, argumentCount: number): boolean {
  const source = Function.prototype.toString.call(callback);
  if (!MAY_TEST.test(source)) return false;
  const key = `${argumentCount}${source}`;
  let verdict = verdicts.get(key);
  if (verdict === undefined) {
    const parsed = parseFunction(source);
    verdict = parsed !== undefined && new SourceCheck(parsed.tree, parsed.text).run(argumentCount);
    if (verdicts.size === MAX_REMEMBERED) verdicts.clear();
    verdicts.set(key, verdict);
  }
  return verdict;
}

import { isSignificant, tokenize } from '../../sql/statements/lexer';
import { unquote } from '../../types/names/quoting';

/** Functions that can give one row another value a little later. */
const VOLATILE_FUNCTION =
  /^(?:rand\w*|now\w*|today|yesterday|cur(?:date|time)|current_?(?:date|time|timestamp|queryID)|utc_?timestamp|localtime\w*|generate\w+|dateTimeToUUIDv7|hostName|fqdn|serverUUID|getMacro|uptime|(?:initial_?)?query_?(?:ID|StartTime)|rowNumber\w+|block(?:Number|Size)|arrayRandomSample|array(?:Partial)?Shuffle|fuzz\w+|dict(?:Get|Has)\w*|joinGet\w*)$/i;
/** Those that need no parentheses. */
const VOLATILE_WORD = /^(?:CURRENT_(?:DATE|TIME|TIMESTAMP)|LOCALTIME(?:STAMP)?)$/i;
const ENDS_SOURCE = /^(?:PREWHERE|WHERE|GROUP|HAVING|ORDER|LIMIT|SETTINGS)$/;

/** The rows that reach a table. */
export interface Inflow {
  /** Whether they have a value for a column, so that its default is not used. */
  has(column: string): boolean;
  /** Whether a retry could give a column another value. */
  isVolatile(column: string): boolean;
}

export interface ColumnDefault {
  readonly name: string;
  readonly default_kind: string;
  readonly default_expression: string;
}

interface Word {
  /** A quoted name without its quotes. A string keeps them, and so equals no name. */
  readonly text: string;
  readonly depth: number;
}

function wordsOf(sql: string): Word[] {
  let depth = 0;
  return tokenize(sql)
    .filter(isSignificant)
    .map(({ kind, text }) => {
      if (kind === 'symbol' && ')]'.includes(text)) depth--;
      const word = { text: kind === 'name' ? unquote(text) : text, depth };
      if (kind === 'symbol' && '(['.includes(text)) depth++;
      return word;
    });
}

function volatilePart(words: readonly Word[], isVolatile: Inflow['isVolatile']): string | undefined {
  return words.find(({ text }, index) =>
    words[index + 1]?.text === '('
      ? VOLATILE_FUNCTION.test(text)
      : VOLATILE_WORD.test(text) || (/^[^\d'(),]/.test(text) && isVolatile(text)),
  )?.text;
}

/** The function or column, if any, through which an expression could differ on a retry. */
export function volatilePartOf(expression: string, inflow?: Inflow): string | undefined {
  return volatilePart(wordsOf(expression), (name) => inflow?.isVolatile(name) ?? false);
}

export function mentions(expression: string, column: string): boolean {
  return wordsOf(expression).some(({ text }) => text === column);
}

/** Definitions may refer to one another in any order. */
function spread(
  definitions: readonly (readonly [string, readonly Word[]])[],
  before: Inflow['isVolatile'],
): Set<string> {
  const found = new Set<string>();
  for (let size = -1; size < found.size;) {
    size = found.size;
    for (const [name, words] of definitions) {
      // A subquery reads a table, which may change.
      const hasSubquery = words.some(({ text }) => text === 'SELECT');
      if (hasSubquery || volatilePart(words, (used) => found.has(used) || before(used))) found.add(name);
    }
  }
  return found;
}

/** The rows of a table once the server has filled in what they lack. */
export function withDefaults(inflow: Inflow, columns: readonly ColumnDefault[]): Inflow {
  const computed = columns.filter(
    ({ name, default_kind: kind }) => kind === 'MATERIALIZED' || kind === 'ALIAS' || !inflow.has(name),
  );
  const definitions = computed.map(({ name, default_expression }) => [name, wordsOf(default_expression)] as const);
  const found = spread(definitions, (name) => inflow.isVolatile(name));
  return { has: (name) => inflow.has(name), isVolatile: (name) => found.has(name) || inflow.isVolatile(name) };
}

/** The rows that a materialized view makes of its source's. What is not understood counts as volatile. */
export function throughView(source: Inflow, sourceColumns: readonly string[], select: string): Inflow {
  const words = wordsOf(select);
  const find = (pattern: RegExp, from: number): number => {
    const at = words.findIndex(({ text, depth }, index) => index >= from && depth === 0 && pattern.test(text));
    return at < 0 ? words.length : at;
  };
  const start = find(/^SELECT$/, 0);
  const from = find(/^FROM$/, start);
  const union = find(/^(?:UNION|EXCEPT|INTERSECT)$/, from);
  // A filter chooses rows but changes no value. A WITH clause, a subquery or an ARRAY JOIN can rename any.
  const elsewhere = [...words.slice(0, start), ...words.slice(from, find(ENDS_SOURCE, from)), ...words.slice(union)];
  const isVolatile = (name: string): boolean => source.isVolatile(name);

  const items: Word[][] = [[]];
  for (const word of words.slice(start + 1, from)) {
    if (word.text === ',' && word.depth === 0) items.push([]);
    else items.at(-1)!.push(word);
  }
  const isAliased = (item: readonly Word[]): boolean => item.at(-2)?.text === 'AS';
  const stars = items.filter((item) =>
    item.some(
      ({ text }, index) =>
        text === 'COLUMNS' || (text === '*' && /^(?:\.|DISTINCT|)$/.test(item[index - 1]?.text ?? '')),
    ),
  );
  // An alias inside an expression can be used by any other item.
  const innerAliases = items.filter((item) => item.slice(0, -2).some(({ text }) => text === 'AS'));
  const named = items.map((item) => [item.at(-1)?.text ?? '', isAliased(item) ? item.slice(0, -2) : item] as const);
  const found = spread(named, isVolatile);
  const isOpaque = volatilePart([...elsewhere, ...stars.flat(), ...innerAliases.flat()], isVolatile) !== undefined;
  const passes = (name: string): boolean => stars.length > 0 && sourceColumns.includes(name);
  const hasModifiedStar = stars.some((item) => item.at(-1)!.text !== '*');
  return {
    has: (name) => named.some(([output]) => output === name) || (passes(name) && !hasModifiedStar),
    isVolatile: (name) => isOpaque || found.has(name) || (passes(name) && isVolatile(name)),
  };
}

import { DefinitionError } from '../../errors/errors';
import { isMergeTree, plainEngine } from './definition';
import type { ColumnDefinition, Definition, DictionaryDefinition, ElementDefinition, ObjectName } from './definition';
import type { SettingList, StorageDefinition, ViewDefinition } from './definition';
import { hasWords, isParenthesized, keyParts, piecesOf, splitList, textOf, valueOf, type Piece } from './tokens';

type Pieces = readonly Piece[];
type Clauses = ReadonlyMap<string, Pieces>;

const KINDS = ['TABLE', 'VIEW', 'MATERIALIZED VIEW', 'DICTIONARY'] as const;
const ELEMENTS = ['INDEX', 'PROJECTION', 'CONSTRAINT'] as const;
const DEFAULTS = ['DEFAULT', 'MATERIALIZED', 'ALIAS', 'EPHEMERAL'] as const;
const FLAGS = ['HIERARCHICAL', 'BIDIRECTIONAL', 'INJECTIVE', 'IS_OBJECT_ID'];
const COLUMN_CLAUSES = [...DEFAULTS, ...FLAGS, 'EXPRESSION', 'COMMENT', 'CODEC', 'STATISTICS', 'TTL', 'SETTINGS'];
const KEY_CLAUSES = ['PARTITION BY', 'PRIMARY KEY', 'ORDER BY', 'SAMPLE BY', 'TTL'];
const TAIL_CLAUSES = ['ENGINE', ...KEY_CLAUSES, 'SETTINGS', 'DEFINER', 'SQL SECURITY', 'COMMENT'];
const DICTIONARY_CLAUSES = ['PRIMARY KEY', 'SOURCE', 'LIFETIME', 'LAYOUT', 'RANGE', 'SETTINGS', 'COMMENT'];
const MAY_BE_EMPTY = ['', 'EPHEMERAL', 'APPEND', ...FLAGS];
const OPERATOR = /^(AND|OR|NOT|IN|LIKE|ILIKE|WHERE|BY|SET)$/;

/** As deep as a server parses by default. */
const DEEPEST = 1000;

function nameIn(piece: Piece | undefined): string {
  if (piece === undefined) throw new DefinitionError('The statement cannot be read: a name is missing.');
  return valueOf(piece);
}

function checkDepth(pieces: Pieces, depth = 0): void {
  if (depth > DEEPEST) throw new DefinitionError(`The statement cannot be read: it nests over ${DEEPEST} brackets.`);
  for (const { inner } of pieces) if (inner) checkDepth(inner, depth + 1);
}

/**
 * Splits at keywords, which the server writes in upper case. What comes before the first is under ''.
 * Where an operand is due, the word is a column of that name.
 */
export function clausesOf(pieces: Pieces, keywords: readonly string[]): Clauses {
  let name = '';
  const clauses = new Map<string, Piece[]>([[name, []]]);
  for (let at = 0; at < pieces.length; at++) {
    const current = clauses.get(name)!;
    const last = current.at(-1);
    const mayEnd = last ? last.kind !== 'symbol' && !OPERATOR.test(last.text) : MAY_BE_EMPTY.includes(name);
    const starts = (phrase: string): boolean =>
      phrase.split(' ').every((word, step) => pieces[at + step]?.text === word);
    const keyword = mayEnd && pieces[at].kind === 'word' ? keywords.find(starts) : undefined;
    if (keyword === undefined || clauses.has(keyword)) current.push(pieces[at]);
    else {
      clauses.set((name = keyword), []);
      at += keyword.split(' ').length - 1;
    }
  }
  return clauses;
}

const textIn = (clauses: Clauses, name: string): string | undefined => textOf(clauses.get(name) ?? []) || undefined;
const innerOf = (clauses: Clauses, name: string): Pieces => clauses.get(name)?.[0]?.inner ?? [];
const innerText = (clauses: Clauses, name: string): string | undefined => textOf(innerOf(clauses, name)) || undefined;

function commentIn(clauses: Clauses): string | undefined {
  const [text] = clauses.get('COMMENT') ?? [];
  return (text && valueOf(text)) || undefined;
}

export function parseSettings(pieces: Pieces = []): SettingList {
  return new Map(splitList(pieces).map(([name, , ...value]) => [nameIn(name), textOf(value)]));
}

export function parseName([first, dot, second]: Pieces): ObjectName {
  if (dot?.text !== '.' || second === undefined) return { name: nameIn(first) };
  return first.text === '$db' ? { name: valueOf(second) } : { database: valueOf(first), name: valueOf(second) };
}

function parseColumn([name, ...rest]: Pieces): ColumnDefinition {
  const clauses = clausesOf(rest, COLUMN_CLAUSES);
  const defaultKind = DEFAULTS.find((kind) => clauses.has(kind));
  const expression = defaultKind && textIn(clauses, defaultKind);
  const isImplied = defaultKind === 'EPHEMERAL' && expression?.startsWith('defaultValueOfTypeName(');
  return {
    name: nameIn(name),
    type: textIn(clauses, '') ?? '',
    defaultKind,
    expression: isImplied ? undefined : expression,
    comment: commentIn(clauses),
    codec: innerText(clauses, 'CODEC'),
    statistics: innerText(clauses, 'STATISTICS'),
    ttl: textIn(clauses, 'TTL'),
    settings: parseSettings(innerOf(clauses, 'SETTINGS')),
    sourceExpression: textIn(clauses, 'EXPRESSION'),
    flags: FLAGS.filter((flag) => clauses.has(flag)),
  };
}

function parseItems(list: Pieces): Pick<Definition, 'columns' | 'elements'> {
  const columns: ColumnDefinition[] = [];
  const elements: ElementDefinition[] = [];
  for (const item of splitList(list)) {
    const kind = ELEMENTS.find((word) => word === item[0]?.text);
    if (kind) elements.push({ kind, name: nameIn(item[1]), body: textOf(item.slice(2)) });
    else columns.push(parseColumn(item));
  }
  return { columns, elements };
}

function parseStorage(clauses: Clauses): StorageDefinition | undefined {
  const [, name, list] = clauses.get('ENGINE') ?? [];
  if (name === undefined) return undefined;
  const engine = valueOf(name);
  const args = splitList(list?.inner ?? []);
  const isText = (arg: Pieces | undefined): boolean => arg?.length === 1 && arg[0].kind === 'string';
  const hasReplica = isMergeTree(engine) && plainEngine(engine) !== engine && isText(args[0]) && isText(args[1]);
  const [partitionBy, primaryKey, orderBy, sampleBy, ttl] = KEY_CLAUSES.map((clause) => textIn(clauses, clause));
  return {
    engine,
    replica: hasReplica ? [valueOf(args[0][0]), valueOf(args[1][0])] : undefined,
    args: args.slice(hasReplica ? 2 : 0).map(textOf),
    ...{ partitionBy, primaryKey, orderBy, sampleBy, ttl },
    settings: new Map([...parseSettings(clauses.get('SETTINGS'))].filter(([key]) => key !== 'flatten_nested')),
  };
}

function parseDictionary(clauses: Clauses): DictionaryDefinition {
  return {
    primaryKey: keyParts(textIn(clauses, 'PRIMARY KEY')).map((key) => nameIn(piecesOf(key)[0])),
    source: innerText(clauses, 'SOURCE') ?? '',
    layout: innerText(clauses, 'LAYOUT') ?? '',
    lifetime: innerText(clauses, 'LIFETIME'),
    range: innerText(clauses, 'RANGE'),
    settings: parseSettings(innerOf(clauses, 'SETTINGS')),
  };
}

function parseView(head: Pieces, tail: Clauses, query: Pieces): ViewDefinition {
  const clauses = clausesOf(head, ['REFRESH', 'APPEND', 'TO INNER', 'TO']);
  const to = clauses.get('TO');
  const security = ['DEFINER', 'SQL SECURITY'].flatMap((name) => (tail.has(name) ? [name, textIn(tail, name)] : []));
  return {
    query: textOf(query.length === 1 && isParenthesized(query[0]) ? query[0].inner : query),
    to: to && parseName(to),
    refresh: textIn(clauses, 'REFRESH'),
    append: clauses.has('APPEND') || undefined,
    security: security.join(' ') || undefined,
  };
}

/**
 * Reads a CREATE statement as the server prints it. Undefined for a kind of object that Colonnade cannot declare.
 * Throws a DefinitionError for a statement that is not whole.
 */
export function parseCreate(sql: string): Definition | undefined {
  const pieces = piecesOf(sql);
  const kind = KINDS.find((words) => hasWords(pieces, 1, words));
  if (kind === undefined) return undefined;
  checkDepth(pieces);
  const nameAt = 1 + kind.split(' ').length;
  const rest = pieces.slice(nameAt + (pieces[nameAt + 1]?.text === '.' ? 3 : 1));
  const indexIn = (found: number): number => (found < 0 ? rest.length : found);
  const queryAt = indexIn(rest.findIndex(({ text }, at) => text === 'AS' && rest[at - 1]?.text !== '.'));
  const listAt = Math.min(
    queryAt,
    indexIn(rest.findIndex((piece, at) => isParenthesized(piece) || hasWords(rest, at, 'ENGINE ='))),
  );
  const list = rest[listAt];
  // Older servers write a view's comment after its query.
  const endsInComment = queryAt < rest.length && rest.at(-2)?.text === 'COMMENT' && rest.at(-1)?.kind === 'string';
  const query = rest.slice(queryAt + 1, endsInComment ? -2 : undefined);
  const tail = [...rest.slice(listAt + +isParenthesized(list), queryAt), ...(endsInComment ? rest.slice(-2) : [])];
  const clauses = clausesOf(tail, kind === 'DICTIONARY' ? DICTIONARY_CLAUSES : TAIL_CLAUSES);
  return {
    ...parseName(pieces.slice(nameAt)),
    kind,
    ...parseItems(isParenthesized(list) ? list.inner : []),
    storage: parseStorage(clauses),
    view: kind.endsWith('VIEW') ? parseView(rest.slice(0, listAt), clauses, query) : undefined,
    dictionary: kind === 'DICTIONARY' ? parseDictionary(clauses) : undefined,
    comment: commentIn(clauses),
  };
}

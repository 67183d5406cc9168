import { DefinitionError } from '../../errors/errors';
import { checkedText } from '../declare/checked-text';
import { ATTRIBUTE_FLAGS } from '../declare/dictionary';
import type { Definition, ElementDefinition, ViewDefinition } from '../definition/definition';
import { clausesOf, parseName, parseSettings } from '../definition/parse';
import { hasWords, piecesOf, splitList, textOf, valueOf, type Piece } from '../definition/tokens';
import { decoratorCode, isEmpty, sqlCode, sqlWithStringCode, type Code, type Fields, type Value } from './code';
import { keysCode, settingsCode, textIn, type Properties } from './storage-code';
import { columnTypeCode } from './type-code';
import { parametersOf } from './view-columns';

const LONG_STRING = 100;

const textAt = (clauses: ReadonlyMap<string, readonly Piece[]>, name: string): string | undefined =>
  textOf(clauses.get(name) ?? []) || undefined;

/** An `@Index`, `@Check`, `@Assume` or `@Projection`. */
export function elementCode({ kind, name, body }: ElementDefinition, properties: Properties): string {
  const pieces = piecesOf(body);
  if (pieces.length === 0 || (kind === 'PROJECTION' && pieces[0].text !== 'INDEX' && !pieces[0].inner))
    throw new DefinitionError(`Its ${kind.toLowerCase()} ${name} has a form that Colonnade does not know.`);
  if (kind === 'CONSTRAINT') {
    return decoratorCode(pieces[0].text === 'CHECK' ? 'Check' : 'Assume', [name, sqlCode(textOf(pieces.slice(1)))]);
  }
  const isIndexed = kind === 'PROJECTION' && pieces[0].text === 'INDEX';
  const typeAt = pieces.findLastIndex((piece) => piece.text === 'TYPE');
  const clauses = clausesOf(pieces.slice(Math.max(typeAt, 0)), ['TYPE', 'GRANULARITY', 'WITH SETTINGS']);
  const [on, type = ''] = [textOf(pieces.slice(+isIndexed, typeAt)), textAt(clauses, 'TYPE')];
  if (kind === 'INDEX') {
    const granularity = Number(textAt(clauses, 'GRANULARITY') ?? 1);
    return decoratorCode('Index', [name], {
      on: keysCode(on, properties),
      type: checkedText('indexType', type) ?? sqlCode(type),
      granularity: granularity === 100_000_000 && /^(text|vector_similarity)\b/.test(type) ? undefined : granularity,
    });
  }
  return decoratorCode('Projection', [name], {
    ...(isIndexed ? { index: sqlCode(on), type } : { query: sqlCode(textOf(pieces[0].inner!)) }),
    settings: settingsCode(parseSettings(clauses.get('WITH SETTINGS')?.[0]?.inner)),
  });
}

function refreshCode({ refresh, append }: ViewDefinition): Fields | undefined {
  if (refresh === undefined) return undefined;
  const clauses = clausesOf(piecesOf(refresh), ['EVERY', 'AFTER', 'OFFSET', 'RANDOMIZE FOR', 'DEPENDS ON', 'SETTINGS']);
  const views = clauses.get('DEPENDS ON');
  return {
    every: textAt(clauses, 'EVERY'),
    after: textAt(clauses, 'AFTER'),
    offset: textAt(clauses, 'OFFSET'),
    randomizeFor: textAt(clauses, 'RANDOMIZE FOR'),
    dependsOn: views && splitList(views).map((view) => parseName(view).name),
    settings: settingsCode(parseSettings(clauses.get('SETTINGS'))),
    append,
  };
}

/** A `@View` or a `@MaterializedView`. */
export function viewCode(object: Definition, view: ViewDefinition): string {
  const params = [...parametersOf(object)].map(([name, type]) => [name, columnTypeCode(type)] as const);
  const security = piecesOf(view.security ?? '');
  return decoratorCode(object.kind === 'VIEW' ? 'View' : 'MaterializedView', [], {
    to: view.to?.name,
    database: view.to?.database,
    refresh: refreshCode(view),
    security: hasWords(security, 0, 'DEFINER =')
      ? { definer: valueOf(security[2]) }
      : security.at(-1)?.text.toLowerCase(),
    params: params.length > 0 ? Object.fromEntries(params) : undefined,
    query: sqlCode(view.query),
  });
}

/** The server keeps the query of a source as a string, whose spaces are part of it. */
function sourceCode(source: string): Code {
  const long = piecesOf(source)[1]?.inner?.find(({ text }) => text.length > LONG_STRING && textIn(text) !== undefined);
  if (long === undefined) return sqlCode(source);
  return sqlWithStringCode(source.slice(0, long.start), valueOf(long), source.slice(long.start + long.text.length));
}

export function dictionaryCode({ columns, dictionary }: Definition, properties: Properties): string {
  const { primaryKey, source, layout, lifetime, range, settings } = dictionary!;
  const bounds = (sql: string | undefined, valueOfBound: (text: string) => Value | undefined): Fields | undefined => {
    const [, min, , max] = piecesOf(sql ?? '').map(valueOf);
    return sql === undefined ? undefined : { min: valueOfBound(min), max: valueOfBound(max) };
  };
  const attributes = columns.map(({ name, sourceExpression, flags = [] }): [string, Fields | undefined] => {
    const set = Object.entries(ATTRIBUTE_FLAGS).filter(([, word]) => flags.includes(word));
    const fields = {
      expression: sourceExpression && sqlCode(sourceExpression),
      ...Object.fromEntries(set.map(([flag]) => [flag, true])),
    };
    return [properties.get(name)!, isEmpty(fields) ? undefined : fields];
  });
  const keys = primaryKey.map((name) => properties.get(name)!);
  return decoratorCode('Dictionary', [], {
    primaryKey: keys.length === 1 ? keys[0] : keys,
    source: textIn(/^CLICKHOUSE\(DB \$db TABLE (.*)\)$/.exec(source)?.[1]) ?? sourceCode(source),
    layout,
    lifetime: bounds(lifetime, Number),
    range: bounds(range, (name) => properties.get(name)),
    attributes: attributes.some(([, fields]) => fields) ? Object.fromEntries(attributes) : undefined,
    settings: settingsCode(settings),
  });
}

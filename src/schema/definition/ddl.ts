import { quoteName, quoteString } from '../../types/names/quoting';
import type { ColumnDefinition, Definition, DictionaryDefinition, ElementDefinition } from './definition';
import type { ObjectName, SettingList, StorageDefinition, ViewDefinition } from './definition';

type Piece = string | false | undefined;

const joined = (separator: string, pieces: readonly Piece[]): string => pieces.filter(Boolean).join(separator);

export function nameSql({ database, name }: ObjectName): string {
  return `${database === undefined ? '$db' : quoteName(database)}.${quoteName(name)}`;
}

export function settingsSql(settings: SettingList): string {
  return [...settings].map(([name, value]) => `${name} = ${value}`).join(', ');
}

export function columnSql(column: ColumnDefinition): string {
  const { name, type, defaultKind, expression, sourceExpression, comment, codec, statistics, ttl, settings } = column;
  return joined(' ', [
    quoteName(name),
    type,
    defaultKind,
    expression,
    sourceExpression && `EXPRESSION ${sourceExpression}`,
    ...(column.flags ?? []),
    comment && `COMMENT ${quoteString(comment)}`,
    codec && `CODEC(${codec})`,
    statistics && `STATISTICS(${statistics})`,
    ttl && `TTL ${ttl}`,
    settings && settings.size > 0 && `SETTINGS (${settingsSql(settings)})`,
  ]);
}

export function elementSql({ kind, name, body }: ElementDefinition): string {
  return `${kind} ${quoteName(name)} ${body}`;
}

/** A flattened Nested is written as its arrays, so one that is still called Nested has to stay whole. */
export function keepsNested(columns: readonly ColumnDefinition[]): boolean {
  return columns.some(({ type }) => type.startsWith('Nested('));
}

export function engineSql({ engine, replica = undefined, args }: StorageDefinition): string {
  const all = [...(replica ?? []).map(quoteString), ...args];
  return all.length === 0 ? engine : `${engine}(${all.join(', ')})`;
}

function storageLines(storage: StorageDefinition, columns: readonly ColumnDefinition[]): Piece[] {
  const settings = new Map(storage.settings);
  if (keepsNested(columns)) settings.set('flatten_nested', '0');
  return [
    `ENGINE = ${engineSql(storage)}`,
    storage.partitionBy && `PARTITION BY ${storage.partitionBy}`,
    storage.primaryKey && `PRIMARY KEY ${storage.primaryKey}`,
    storage.orderBy && `ORDER BY ${storage.orderBy}`,
    storage.sampleBy && `SAMPLE BY ${storage.sampleBy}`,
    storage.ttl && `TTL ${storage.ttl}`,
    settings.size > 0 && `SETTINGS ${settingsSql(settings)}`,
  ];
}

function dictionaryLines({ primaryKey, source, lifetime, layout, range, settings }: DictionaryDefinition): Piece[] {
  return [
    `PRIMARY KEY ${primaryKey.map(quoteName).join(', ')}`,
    `SOURCE(${source})`,
    lifetime && `LIFETIME(${lifetime})`,
    `LAYOUT(${layout})`,
    range && `RANGE(${range})`,
    settings.size > 0 && `SETTINGS(${settingsSql(settings)})`,
  ];
}

function viewHead({ refresh, append, to }: ViewDefinition): string {
  return joined(' ', [refresh && `REFRESH ${refresh}`, append && 'APPEND', to && `TO ${nameSql(to)}`]);
}

/** What to do about an object that is there already. */
export type IfExists = 'keep' | 'replace' | 'fail';

export function createSql(definition: Definition, ifExists: IfExists = 'keep'): string {
  const { kind, columns, elements, storage, view, dictionary } = definition;
  const items = [...columns.map(columnSql), ...elements.map(elementSql)];
  const comment = definition.comment && `COMMENT ${quoteString(definition.comment)}`;
  return joined('\n', [
    joined(' ', [
      ifExists === 'replace' ? 'CREATE OR REPLACE' : 'CREATE',
      kind,
      ifExists === 'keep' && 'IF NOT EXISTS',
      nameSql(definition),
      view && viewHead(view),
      items.length > 0 && `(\n  ${items.join(',\n  ')}\n)`,
    ]),
    ...(storage ? storageLines(storage, columns) : []),
    ...(dictionary ? dictionaryLines(dictionary) : []),
    view?.security,
    // Without brackets, COMMENT would be taken for an alias at the end of the query.
    view && (comment ? `AS (${view.query})` : `AS ${view.query}`),
    comment,
  ]);
}

/** @param waits Whether to wait until the data and the Keeper path are gone, where the server can. */
export function dropSql(object: ObjectName & Pick<Definition, 'kind'>, waits: boolean): string {
  const kind = object.kind === 'DICTIONARY' ? 'DICTIONARY' : 'TABLE';
  return `DROP ${kind} IF EXISTS ${nameSql(object)}${waits ? ' SYNC' : ''}`;
}

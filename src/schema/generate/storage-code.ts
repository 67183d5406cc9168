import { unquote } from '../../types/names/quoting';
import { BUFFER_LIMITS } from '../declare/storage';
import {
  DEFAULT_REPLICA,
  isMergeTree,
  plainEngine,
  type Definition,
  type SettingList,
  type StorageDefinition,
} from '../definition/definition';
import { keyParts, piecesOf, splitList, textOf, valueOf } from '../definition/tokens';
import { decoratorCode, isEmpty, sqlCode, type Fields, type Value } from './code';

/** The property of each column. */
export type Properties = ReadonlyMap<string, string>;

export function textIn(sql: string | undefined): string | undefined {
  const pieces = piecesOf(sql ?? '');
  // Bytes that are not UTF-8 have no JavaScript string.
  return pieces.length === 1 && pieces[0].kind === 'string' && !sql!.includes('\\x') ? unquote(sql!) : undefined;
}

/** A number or a string as itself, and anything else as SQL. */
export function constantCode(sql: string): Value {
  return /^-?\d{1,15}$/.test(sql) ? Number(sql) : (textIn(sql) ?? sqlCode(sql));
}

export function settingsCode(settings: SettingList = new Map()): Fields | undefined {
  return settings.size === 0
    ? undefined
    : Object.fromEntries([...settings].map(([name, sql]) => [name, constantCode(sql)]));
}

export function propertyIn(sql: string | undefined, properties: Properties): string | undefined {
  const pieces = piecesOf(sql ?? '');
  return pieces.length === 1 && ['word', 'name'].includes(pieces[0].kind)
    ? properties.get(valueOf(pieces[0]))
    : undefined;
}

/** A key by its properties, wherever that gives the same statement back. */
export function keysCode(key: string | undefined, properties: Properties): Value | undefined {
  if (key === undefined) return undefined;
  const parts = keyParts(key);
  const written = parts.length === 0 ? 'tuple()' : parts.length === 1 ? parts[0] : `(${parts.join(', ')})`;
  if (written !== key) return sqlCode(key);
  const values = parts.map((part) => propertyIn(part, properties) ?? sqlCode(part));
  return values.length === 1 ? values[0] : values;
}

/** An engine's arguments as its named options, if those give the same arguments back. */
function namedArguments({ engine, args }: StorageDefinition, properties: Properties): Fields | undefined {
  const columns = (...names: string[]): Fields | undefined => {
    const found = args.map((arg) => propertyIn(arg, properties));
    const isExact = args.length <= names.length && !found.includes(undefined);
    return isExact ? Object.fromEntries(found.map((property, index) => [names[index], property])) : undefined;
  };
  const all = (list: readonly string[]): string[] | undefined => {
    const found = list.flatMap((arg) => propertyIn(arg, properties) ?? []);
    return found.length === list.length ? found : undefined;
  };
  const target = (at: number, option: string): Fields | undefined => {
    const [database, name] = [textIn(args[at]), textIn(args[at + 1])];
    return name && (database || args[at] === '$db') ? { [option]: name, database } : undefined;
  };
  switch (plainEngine(engine)) {
    case 'ReplacingMergeTree':
      return columns('version', 'isDeleted');
    case 'CollapsingMergeTree':
      return columns('sign');
    case 'VersionedCollapsingMergeTree':
      return columns('sign', 'version');
    case 'SummingMergeTree': {
      const parts = keyParts(args[0]);
      const sum = args.length === 1 && args[0].startsWith('(') === parts.length > 1 ? all(parts) : undefined;
      return sum && { sum };
    }
    case 'Join': {
      const keys = /^[A-Z]+$/.test(args[0] + args[1]) ? all(args.slice(2)) : undefined;
      return keys && { strictness: args[0], kind: args[1], keys };
    }
    case 'Merge':
      return args.length === 2 ? target(0, 'tables') : undefined;
    case 'Buffer': {
      const limits = Object.keys(BUFFER_LIMITS).map(
        (name, index) => [name, constantCode(args[index + 2] ?? '')] as const,
      );
      const isExact = args.length === limits.length + 2 && limits.every(([, value]) => typeof value === 'number');
      const table = isExact ? target(0, 'table') : undefined;
      return table && { ...table, ...Object.fromEntries(limits) };
    }
    case 'Distributed': {
      const [cluster, table] = [textIn(args[0]), args.length <= 4 ? target(1, 'table') : undefined];
      const shardingKey = args[3] && (propertyIn(args[3], properties) ?? sqlCode(args[3]));
      return cluster && table ? { cluster, ...table, shardingKey } : undefined;
    }
    default:
      return undefined;
  }
}

function replicatedCode({ engine, replica }: StorageDefinition): Value | undefined {
  if (!engine.startsWith('Replicated') || replica === undefined) return undefined;
  return String(replica) === String(DEFAULT_REPLICA) || { path: replica[0], replica: replica[1] };
}

/** The `@Engine` of a table or a materialized view. */
export function engineCode(table: Definition, properties: Properties): string {
  const storage = table.storage!;
  const { engine, args, ttl } = storage;
  const settings = [...storage.settings];
  // The server adds this one by itself, at the end.
  if (isMergeTree(engine) && String(settings.at(-1)) === 'index_granularity,8192') settings.pop();
  const perColumn = (
    valueOfColumn: (column: Definition['columns'][number]) => Value | undefined,
  ): Fields | undefined => {
    const fields = Object.fromEntries(
      table.columns.map((column) => [properties.get(column.name)!, valueOfColumn(column)]),
    );
    return isEmpty(fields) ? undefined : fields;
  };
  const replicated = replicatedCode(storage);
  // The keys and assignments of a GROUP BY rule have commas of their own.
  const rules = ttl?.includes(' GROUP BY ') ? [ttl] : splitList(piecesOf(ttl ?? '')).map(textOf);
  return decoratorCode('Engine', [replicated || engine.startsWith('Shared') ? plainEngine(engine) : engine], {
    ...(args.length > 0 && (namedArguments(storage, properties) ?? { args: args.map(constantCode) })),
    replicated,
    // An empty list would leave the clause out.
    partitionBy: storage.partitionBy === 'tuple()' ? sqlCode('tuple()') : keysCode(storage.partitionBy, properties),
    primaryKey: keysCode(storage.primaryKey, properties),
    orderBy: keysCode(storage.orderBy, properties),
    sampleBy: keysCode(storage.sampleBy, properties),
    ttl: rules.length > 1 ? rules.map(sqlCode) : ttl && sqlCode(ttl),
    settings: settingsCode(new Map(settings)),
    statistics: perColumn(({ statistics }) => statistics),
    columnSettings: perColumn((column) => settingsCode(column.settings)),
  });
}

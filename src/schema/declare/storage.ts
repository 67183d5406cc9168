import { types } from 'node:util';
import { show } from '../../errors/refusal';
import type { EngineMetadata, EngineOptions } from '../../metadata/decorators/engine';
import { quoteName, quoteString } from '../../types/names/quoting';
import {
  DEFAULT_REPLICA,
  isMergeTree,
  plainEngine,
  type ObjectName,
  type StorageDefinition,
} from '../definition/definition';
import type { Declaration } from './declaration';

/** A Buffer's thresholds in the order of its arguments, with their defaults. */
export const BUFFER_LIMITS = {
  layers: 1,
  minTime: 10,
  maxTime: 100,
  minRows: 10_000,
  maxRows: 1_000_000,
  minBytes: 10_000_000,
  maxBytes: 100_000_000,
} as const;

const KEYS = ['orderBy', 'partitionBy', 'primaryKey', 'sampleBy', 'ttl'];

/** The options that become an engine's arguments, and how. */
interface EngineRule {
  readonly options: readonly string[];
  args(options: EngineOptions, declaration: Declaration): string[];
}

const WITHOUT_ARGUMENTS: EngineRule = { options: [], args: () => [] };

function columnArgument(declaration: Declaration, option: string, property: unknown): string {
  if (property === undefined) declaration.fail(`its engine needs the option ${option}. Give it a property's name.`);
  return quoteName(declaration.column(option, property).name);
}

function word(declaration: Declaration, option: string, given: string, allowed: readonly string[]): string {
  if (allowed.includes(given)) return given;
  declaration.fail(`${option} is one of ${allowed.join(', ')}, not ${show(given)}.`);
}

const databaseArgument = (database: string | undefined): string =>
  database === undefined ? '$db' : quoteString(database);
const tableArguments = ({ database, name }: ObjectName): string[] => [databaseArgument(database), quoteString(name)];

const RULES = new Map<string, EngineRule>(
  Object.entries<EngineRule>({
    MergeTree: WITHOUT_ARGUMENTS,
    AggregatingMergeTree: WITHOUT_ARGUMENTS,
    ReplacingMergeTree: {
      options: ['version', 'isDeleted'],
      args: ({ version, isDeleted }, declaration) => [
        ...((version ?? isDeleted) === undefined ? [] : [columnArgument(declaration, 'version', version)]),
        ...(isDeleted === undefined ? [] : [columnArgument(declaration, 'isDeleted', isDeleted)]),
      ],
    },
    SummingMergeTree: {
      options: ['sum'],
      args({ sum = [] }, declaration) {
        const columns = [sum].flat().map((property) => columnArgument(declaration, 'sum', property));
        return columns.length > 1 ? [`(${columns.join(', ')})`] : columns;
      },
    },
    CollapsingMergeTree: {
      options: ['sign'],
      args: ({ sign }, declaration) => [columnArgument(declaration, 'sign', sign)],
    },
    VersionedCollapsingMergeTree: {
      options: ['sign', 'version'],
      args: ({ sign, version }, declaration) => [
        columnArgument(declaration, 'sign', sign),
        columnArgument(declaration, 'version', version),
      ],
    },
    ...Object.fromEntries(
      ['Memory', 'Null', 'Log', 'TinyLog', 'StripeLog', 'Set'].map((name) => [name, WITHOUT_ARGUMENTS]),
    ),
    Join: {
      options: ['strictness', 'kind', 'keys'],
      args: ({ strictness = 'ANY', kind = 'LEFT', keys }, declaration) => [
        word(declaration, 'strictness', strictness, ['ANY', 'ALL', 'SEMI', 'ANTI']),
        word(declaration, 'kind', kind, ['LEFT', 'INNER', 'RIGHT', 'FULL']),
        ...[keys].flat().map((property) => columnArgument(declaration, 'keys', property)),
      ],
    },
    Buffer: {
      options: ['table', 'database', ...Object.keys(BUFFER_LIMITS)],
      args: (options, declaration) => [
        ...tableArguments(declaration.target("the Buffer's table", options.table, options.database)),
        ...Object.entries(BUFFER_LIMITS).map(([name, usual]) =>
          declaration.count(name, options[name as keyof typeof BUFFER_LIMITS] ?? usual),
        ),
      ],
    },
    Merge: {
      options: ['tables', 'database'],
      args({ tables, database }, declaration) {
        const pattern = types.isRegExp(tables)
          ? (tables.ignoreCase ? '(?i)' : '') + tables.source
          : (declaration.text('tables', tables) ?? declaration.fail("Merge needs tables, such as '^visits_'."));
        return tableArguments(declaration.target('tables', pattern, database));
      },
    },
    Distributed: {
      options: ['cluster', 'table', 'database', 'shardingKey'],
      args: ({ cluster, table, database, shardingKey }, declaration) => [
        quoteString(
          declaration.text('cluster', cluster) ??
            declaration.destination.cluster ??
            declaration.fail('Distributed needs a cluster. Name one in its options or in those of the DataSource.'),
        ),
        ...tableArguments(declaration.target('the table of Distributed', table, database)),
        ...(shardingKey === undefined ? [] : [declaration.key('shardingKey', shardingKey)!]),
      ],
    },
  }),
);

function checkEngineName(declaration: Declaration, name: unknown): void {
  if (typeof name !== 'string' || !/^[A-Za-z]\w*$/.test(name)) {
    declaration.fail(`${show(name)} is not the name of an engine. Give the name alone, and its arguments as options.`);
  }
  const meant = [...RULES.keys()].find((known) => known !== name && known.toLowerCase() === name.toLowerCase());
  if (meant) declaration.fail(`there is no engine ${name}. Write ${meant}.`);
}

function replicaOf(declaration: Declaration, { name, options }: EngineMetadata): StorageDefinition['replica'] {
  const { replicated } = options;
  if (replicated === true) return DEFAULT_REPLICA;
  // `ReplicatedMergeTree` by name leaves the path to the server, where it has a default.
  if (!replicated) {
    const needsPath = name.startsWith('Replicated') && !declaration.destination.features.has('atomicDatabase');
    return needsPath && isMergeTree(name) && options.args === undefined ? DEFAULT_REPLICA : undefined;
  }
  declaration.options('replicated', replicated, ['path', 'replica']);
  const [path, replica] = [declaration.text('path', replicated.path), declaration.text('replica', replicated.replica)];
  return path && replica ? [path, replica] : declaration.fail('replicated is true, or has both a path and a replica.');
}

export function declareStorage(declaration: Declaration, engine: EngineMetadata): StorageDefinition {
  const { name, options } = engine;
  checkEngineName(declaration, name);
  const rule = RULES.get(plainEngine(name));
  const isTree = isMergeTree(name);
  declaration.options(`the engine ${name}`, options, [
    ...(isTree || !rule ? KEYS : []),
    ...(options.args === undefined ? (rule?.options ?? []) : []),
    ...(isTree ? ['replicated', 'statistics', 'columnSettings'] : []),
    ...['settings', 'args'],
  ]);
  const hasKey = options.orderBy !== undefined || options.primaryKey !== undefined;
  if (isTree && !hasKey && options.args === undefined) {
    declaration.fail(`${name} needs a sorting key. Add orderBy: [...] to @Engine, or orderBy: [] for none.`);
  }
  if (options.args !== undefined && !Array.isArray(options.args)) declaration.fail('args must be an array.');
  const primaryKey = declaration.key('primaryKey', options.primaryKey);
  const rules = [options.ttl ?? []].flat().map((ttl) => declaration.expression('ttl', ttl));
  return {
    engine: options.replicated && plainEngine(name) === name ? `Replicated${name}` : name,
    replica: replicaOf(declaration, engine),
    args: options.args?.map((arg) => declaration.value('args', arg)) ?? rule?.args(options, declaration) ?? [],
    partitionBy:
      declaration.entity.partitionKey.length > 0 ? declaration.key('partitionBy', options.partitionBy) : undefined,
    primaryKey,
    orderBy: declaration.key('orderBy', options.orderBy) ?? (isTree ? primaryKey : undefined),
    sampleBy: declaration.key('sampleBy', options.sampleBy),
    ttl: rules.join(', ') || undefined,
    settings: declaration.settings('settings', options.settings),
  };
}

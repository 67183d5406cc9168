import { isMergeTree, plainEngine } from '../../definition/definition';
import type {
  ColumnDefinition,
  Definition,
  DictionaryDefinition,
  ElementDefinition,
} from '../../definition/definition';
import type { SettingList, StorageDefinition, ViewDefinition } from '../../definition/definition';
import { localize, type DatabaseNames } from '../../definition/localize';
import { keyParts, piecesOf, splitList, textOf, valueOf } from '../../definition/tokens';
import type { Dialect } from '../../live/dialect';
import { canonical } from './canonical';
import { canonicalType } from './canonical-type';
import { renamesOf } from '../columns/renames';

type Text = string | undefined;
type Same = (declared: string, live: string) => boolean;

/** What the server shows in place of a password. */
export const HIDDEN = '[HIDDEN]';

/** The arguments that the server gives a codec that has none. Delta and its kin get the size of the column's type. */
const CODEC_DEFAULTS = /^(ZSTD\(1\)|LZ4HC\(0\)|ZSTD_QAT\(1\)|FPC\(12(,\d)?\)|(DELTA|DOUBLEDELTA|GORILLA)\(\d\))$/;
const GRANULARITY = / GRANULARITY (\d+)$/;

const listOf = (sql: string): string[] => splitList(piecesOf(sql)).map(textOf);
const compact = (sql: string): string => sql.replace(/\s/g, '').toUpperCase();
const sorted = (sql: string): string => listOf(compact(sql)).sort().join();

function sameList(declared: readonly string[], live: readonly string[], same: Same): boolean {
  return declared.length === live.length && declared.every((item, index) => same(item, live[index]));
}

const sameCodec: Same = (declared, live) =>
  declared === live || (CODEC_DEFAULTS.test(live) && live.split('(')[0] === declared.replace('()', ''));

/** A setting or an argument that means the same with quotes and without. */
function plainValue(sql: string): string {
  const pieces = piecesOf(sql);
  const value = pieces.length === 1 ? valueOf(pieces[0]) : sql;
  return /^(true|false)$/i.test(value) ? String(+/^t/i.test(value)) : value.replace(/^currentDatabase\(\)$/, '$db');
}

/** The live text where the declared one means the same, as it was written or as the server prints it. */
function pick(same: Same, declared: Text, printed: Text, live: Text): Text {
  if (declared === undefined || live === undefined || declared === live) return declared;
  return same(declared, live) || (printed !== undefined && same(printed, live)) ? live : declared;
}

/**
 * Respells a declared definition as the server spells the live one, wherever the two mean the same. What then still
 * differs as text is a real difference.
 */
export class Aligner {
  constructor(
    private readonly names: DatabaseNames,
    private readonly dialect: Dialect,
  ) {}

  /** @param printed The declared definition as the server would print it, where it has been asked. */
  align(wanted: Definition, live: Definition, printed?: Definition): Definition {
    const renames = renamesOf(wanted, live);
    const liveColumns = new Map(live.columns.map((column) => [renames.get(column.name) ?? column.name, column]));
    return {
      ...wanted,
      columns: wanted.columns.map((column, index) => {
        const other = liveColumns.get(column.name);
        return other ? this.#column(column, other, printed?.columns[index]) : column;
      }),
      elements: wanted.elements.map((element) => {
        const isIt = ({ kind, name }: ElementDefinition): boolean => kind === element.kind && name === element.name;
        const [printedBody, liveBody] = [printed, live].map((other) => other?.elements.find(isIt)?.body);
        const same = element.kind === 'INDEX' ? this.#sameIndex : this.#same;
        return { ...element, body: pick(same, element.body, printedBody, liveBody)! };
      }),
      storage:
        wanted.storage && live.storage ? this.#storage(wanted.storage, live.storage, printed?.storage) : wanted.storage,
      view: wanted.view && live.view ? this.#view(wanted.view, live.view, printed?.view) : wanted.view,
      dictionary:
        wanted.dictionary && live.dictionary ? this.#dictionary(wanted.dictionary, live.dictionary) : wanted.dictionary,
    };
  }

  readonly #same = (declared: string, live: string, type?: string): boolean => {
    const ours = canonical(localize(declared, this.names), this.dialect.functions, type);
    const theirs = canonical(live, this.dialect.functions, type);
    if (!theirs.includes(HIDDEN)) return ours === theirs;
    const parts = theirs.split(HIDDEN).map((part) => part.replace(/[^\w\s]/g, '\\$&'));
    return new RegExp(`^${parts.join('.*')}$`).test(ours);
  };

  readonly #sameKey: Same = (declared, live) => sameList(keyParts(declared), keyParts(live), this.#same);

  readonly #sameIndex: Same = (declared, live) => {
    const [ours, theirs] = [declared, live].map((body) => GRANULARITY.exec(body)?.[1] ?? '1');
    // An index over whole parts gets this granularity, whatever was declared.
    const isImplied = theirs === '100000000' && (ours === '1' || / TYPE text\b/.test(live));
    const bare = (body: string): string => body.replace(GRANULARITY, '').replace(/\(\)$/, '');
    return (ours === theirs || isImplied) && this.#same(bare(declared), bare(live));
  };

  #settings(wanted: SettingList = new Map(), live: SettingList = new Map()): Map<string, string> {
    const same: Same = (ours, theirs) => plainValue(ours) === plainValue(theirs) || this.#same(ours, theirs);
    return new Map([...wanted].map(([name, value]) => [name, pick(same, value, undefined, live.get(name))!]));
  }

  #column(wanted: ColumnDefinition, live: ColumnDefinition, printed?: ColumnDefinition): ColumnDefinition {
    const field = (
      name: 'type' | 'expression' | 'codec' | 'statistics' | 'ttl' | 'sourceExpression',
      same: Same,
    ): Text => pick(same, wanted[name], printed?.[name], live[name]);
    const type = field('type', (ours, theirs) => canonicalType(ours) === canonicalType(theirs))!;
    return {
      ...wanted,
      type,
      expression: field('expression', (ours, theirs) =>
        this.#same(ours, theirs, type === live.type ? type : undefined),
      ),
      codec: field('codec', (ours, theirs) => sameList(listOf(compact(ours)), listOf(compact(theirs)), sameCodec)),
      statistics: field('statistics', (ours, theirs) => sorted(ours) === sorted(theirs)),
      ttl: field('ttl', this.#same),
      sourceExpression: field('sourceExpression', this.#same),
      settings: this.#settings(wanted.settings, live.settings),
    };
  }

  #storage(wanted: StorageDefinition, live: StorageDefinition, printed?: StorageDefinition): StorageDefinition {
    // ClickHouse Cloud makes every MergeTree a SharedMergeTree.
    const isShared = live.engine === `Shared${plainEngine(wanted.engine)}`;
    const engine = isShared ? live.engine : wanted.engine;
    const sameArgument: Same = (ours, theirs) => {
      if (engine === 'Join' && /^[a-z]+$/i.test(ours)) return ours.toUpperCase() === theirs.toUpperCase();
      // Other engines take a name and a string alike, and store the string.
      const isName =
        !isMergeTree(engine) && plainValue(ours.replace(/^'(.*)'$/, this.#withoutDatabase)) === plainValue(theirs);
      return isName || this.#sameKey(ours, theirs);
    };
    const key = (name: 'partitionBy' | 'orderBy' | 'sampleBy'): Text => {
      const isEmpty = keyParts(wanted[name]).length + keyParts(live[name]).length === 0;
      return isEmpty ? live[name] : pick(this.#sameKey, wanted[name], printed?.[name], live[name]);
    };
    // Without a primary key of its own, a table has its sorting key.
    const primary = (storage?: StorageDefinition): Text => storage?.primaryKey ?? storage?.orderBy;
    const keepsPrimary = pick(this.#sameKey, primary(wanted), primary(printed), primary(live)) === primary(live);
    return {
      engine,
      // A path cannot change, and the server has expanded its macros.
      replica: engine === live.engine ? live.replica : wanted.replica,
      args: wanted.args.map((arg, index) => pick(sameArgument, arg, printed?.args[index], live.args[index])!),
      partitionBy: key('partitionBy'),
      primaryKey: keepsPrimary
        ? key('orderBy') === live.orderBy
          ? live.primaryKey
          : primary(live)
        : wanted.primaryKey,
      orderBy: key('orderBy'),
      sampleBy: key('sampleBy'),
      ttl: pick(this.#same, wanted.ttl, printed?.ttl, live.ttl),
      settings: this.#tableSettings(wanted, live),
    };
  }

  readonly #withoutDatabase = (quoted: string, text: string): string => (text === this.names.database ? '$db' : quoted);

  /** A setting at the server's default is as good as none. */
  #tableSettings(wanted: StorageDefinition, live: StorageDefinition): SettingList {
    const settings = this.#settings(wanted.settings, live.settings);
    if (!isMergeTree(wanted.engine) || !isMergeTree(live.engine)) return settings;
    const isUsual = (name: string, value: string): boolean =>
      this.dialect.tableSettings.get(name) === plainValue(value);
    for (const [name, value] of settings) if (!live.settings.has(name) && isUsual(name, value)) settings.delete(name);
    for (const [name, value] of live.settings)
      if (!settings.has(name) && isUsual(name, value)) settings.set(name, value);
    return settings;
  }

  #view(wanted: ViewDefinition, live: ViewDefinition, printed?: ViewDefinition): ViewDefinition {
    const field = (name: 'query' | 'refresh' | 'security'): Text =>
      pick(this.#same, wanted[name], printed?.[name], live[name]);
    return {
      ...wanted,
      query: field('query')!,
      refresh: field('refresh'),
      security: field('security') ?? live.security,
    };
  }

  #dictionary(wanted: DictionaryDefinition, live: DictionaryDefinition): DictionaryDefinition {
    // The server puts the names of parameters in upper case.
    const upper = (sql: string): string =>
      sql.replace(/'(?:[^'\\]|\\[^])*'|`(?:[^`\\]|\\[^])*`|\$db|\(\)|\w+/g, (word) =>
        word === '()' ? '' : /^['$]/.test(word) ? word : word.toUpperCase(),
      );
    const same: Same = (ours, theirs) => this.#same(upper(localize(upper(ours), this.names)), upper(theirs));
    const field = (name: 'source' | 'layout' | 'lifetime' | 'range'): Text =>
      pick(same, wanted[name], undefined, live[name]);
    return {
      primaryKey: wanted.primaryKey,
      source: field('source')!,
      layout: field('layout')!,
      lifetime: field('lifetime'),
      range: field('range'),
      settings: this.#settings(wanted.settings, live.settings),
    };
  }
}

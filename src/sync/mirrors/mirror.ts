import { DefinitionError, InsertError, ValidationError, type EntityMetadata } from '../../index';
import { reasonOf } from '../errors';
import type { SyncOptions } from '../options';
import type { SourceTable } from '../sources/source';
import type { Failures, SourceRow } from '../sources/source-rows';
import type { SyncFromOptions } from '../sync-from';
import { Changes } from './changes';
import { copyColumns } from './column-lists';
import { syncedEngine } from './engine';
import type { EngineRule, Matcher } from './engine-rules';
import { fromKeyValue } from './key-columns';
import { MirrorTable } from './mirror-table';
import { RowMapping } from './row-mapping';
import { fingerprint, type Values } from './same-value';

/** ClickHouse's errors for a row's values: a CHECK, or a MATERIALIZED or DEFAULT expression that cannot be computed. */
const VALUE_ERRORS = new Set([6, 27, 38, 41, 72, 117, 153, 349, 376, 395, 407, 469, 675, 676, 691]);

/** Source rows, and for each the values that the key columns hold. No two have the same. */
interface Keyed {
  readonly sources: SourceRow[];
  readonly keys: (readonly unknown[])[];
}

/** A key whose stored row has the wanted values, but perhaps not in its JSON columns. */
interface Doubt {
  readonly text: string;
  readonly key: readonly unknown[];
  readonly values: Values;
  readonly found: readonly Values[];
}

/** Whether an insert failed for the sake of some of its rows, so that the others can go in without them. */
export function isRefusalOfRows(error: unknown): boolean {
  if (error instanceof ValidationError) return error.row !== undefined;
  if (!(error instanceof InsertError) || error.code === undefined) return false;
  return VALUE_ERRORS.has(error.code) || /too many partitions/i.test(error.message);
}

/** The materialized view in which an insert failed, if it did so in one. */
export function failedView(error: unknown): string | undefined {
  const messages = [error, (error as Error | undefined)?.cause].map(reasonOf).join('\n');
  const match = /while pushing to view (\S+?)[.:,]?(?:\s|$)|(target table .* of view)/i.exec(messages);
  return match ? (match[1] ?? 'a view without a target table') : undefined;
}

function identityOf(keyValues: readonly unknown[]): unknown {
  return keyValues.length === 1 && typeof keyValues[0] !== 'object' ? keyValues[0] : fingerprint(keyValues);
}

/** A ClickHouse entity that follows a source table. */
export class Mirror {
  readonly name: string;
  readonly table: MirrorTable;
  private readonly mapping: RowMapping;
  private readonly rule: EngineRule;
  /** The source database's name, under its `sourceColumn`. */
  private readonly scope: Values;

  constructor(
    readonly target: abstract new (...args: never[]) => object,
    table: SourceTable,
    options: SyncFromOptions,
    sourceName: string,
    sync: SyncOptions,
  ) {
    const metadata = sync.target.getMetadata(target);
    const { rule, filled } = syncedEngine(metadata);
    checkRowsCanBeCopied(metadata);
    this.name = metadata.name;
    this.rule = rule;
    this.scope = scopeOf(metadata, options.sourceColumn, sourceName);
    this.mapping = new RowMapping(metadata, table, options, filled, this.scope);

    const key = this.mapping.keyColumns.map(({ property }) => property);
    checkKey(metadata, [...key, ...Object.keys(this.scope)], filled);
    this.table = new MirrorTable(sync, metadata, key, this.scope);
  }

  /** The source properties that it uses, unless a function may use any. */
  get reads(): ReadonlySet<string> | undefined {
    return this.mapping.reads;
  }

  get warnings(): readonly string[] {
    return this.mapping.warnings;
  }

  /** The source's key for the values of the key columns. */
  sourceKey(keyValues: readonly unknown[]): unknown[] {
    return this.mapping.keyColumns.map((column, part) => fromKeyValue(column, keyValues[part]));
  }

  /** Those of these keys without a row that no row among them is stored under, whatever its own spelling. */
  withoutRows(rows: readonly SourceRow[]): SourceRow[] {
    return this.keyed(rows, new Map()).sources.filter(({ row }) => !row);
  }

  /**
   * What ClickHouse needs so that it equals these rows. A row that cannot be converted goes into `failures`.
   * @param token The fencing token, when the corrections will be written.
   * @param ceiling For a backfill: keys above it are known to have no rows. Most of its rows are new, so their values are
   * converted only once, by the insert. If that refuses one, compare again without a ceiling.
   */
  async compare(
    rows: readonly SourceRow[],
    failures: Failures,
    { token, signal, ceiling }: { token?: number; signal?: AbortSignal; ceiling?: number },
  ): Promise<Changes> {
    const { sources, keys } = this.keyed(rows, failures);
    const stored = new Map<unknown, Values[]>();
    for (const row of await this.table.read(keys, signal, ceiling)) {
      const identity = identityOf(this.table.keyOf(row));
      if (!stored.get(identity)?.push(row)) stored.set(identity, [row]);
    }

    const copied = ceiling !== undefined && stored.size === 0 ? this.copyNew({ sources, keys }, token ?? 0) : undefined;
    if (copied) return copied;

    const changes = new Changes();
    const matches: Matcher = (row, values) => this.mapping.matches(row, values);
    // A round writes a row whose documents may differ, which does no harm. A comparison must know.
    const doubts: Doubt[] = [];
    const mayDoubt = token === undefined && this.mapping.documents.length > 0;
    sources.forEach(({ text, row }, at) => {
      const found = stored.size === 0 ? undefined : stored.get(identityOf(keys[at]));
      let values: Values | undefined;
      try {
        values = row && this.mapping.convert(row, keys[at], ceiling !== undefined && !found);
      } catch (error) {
        return void failures.set(text, this.reasonFor(error));
      }
      if (found) {
        const correction = this.rule.correct(values, found, matches, token ?? 0);
        if (!correction) return;
        if (mayDoubt && values && this.differsOnlyInDocuments(values, found))
          doubts.push({ text, key: keys[at], values, found });
        else changes.add(text, keys[at], correction);
      } else if (values) {
        this.rule.first(values, token ?? 0);
        changes.addFirst(text, values);
      }
    });
    await this.settleDoubts(doubts, changes, signal);
    return changes;
  }

  /** The changes for keys that have no rows in ClickHouse, if the mapping lets them be made column by column. */
  private copyNew({ sources, keys }: Keyed, token: number): Changes | undefined {
    const { copies, keyColumns } = this.mapping;
    if (!copies || sources.length === 0 || sources.some(({ row }) => !row)) return undefined;
    const shared = { ...this.scope };
    this.rule.first(shared, token);
    const columns = copyColumns(
      sources.map(({ row }) => row as object),
      copies,
      shared,
    );
    if (!columns) return undefined;
    keyColumns.forEach(({ property }, part) => (columns.lists[property] = keys.map((key) => key[part])));
    return Changes.ofColumns(
      sources.map(({ text }) => text),
      columns,
    );
  }

  private differsOnlyInDocuments(values: Values, found: readonly Values[]): boolean {
    return !this.rule.correct(values, found, (row, wanted) => this.mapping.matches(row, wanted, true), 0);
  }

  /** Only the server knows how it stores a document. Where it has an equal one, that stands in for the wanted one. */
  private async settleDoubts(
    doubts: readonly Doubt[],
    changes: Changes,
    signal: AbortSignal | undefined,
  ): Promise<void> {
    const { documents } = this.mapping;
    const equals = await this.table.findEqual(doubts, documents, signal);
    const byKey = new Map(equals.map((row) => [identityOf(this.table.keyOf(row)), row]));
    for (const { text, key, values, found } of doubts) {
      const wanted = { ...values, ...byKey.get(identityOf(key)) };
      const correction = this.rule.correct(wanted, found, (row, each) => this.mapping.matches(row, each), 0);
      if (correction) changes.add(text, key, correction);
    }
  }

  /**
   * Gives the number of rows inserted.
   * @param signal Is asked just before each statement.
   */
  async write({ beforePurge, purged, rows, columns }: Changes, signal: () => AbortSignal): Promise<number> {
    await this.table.insert(beforePurge, signal());
    await this.table.delete(purged, signal());
    await this.table.insert(rows, signal());
    if (columns) await this.table.insertColumns(columns, signal());
    return beforePurge.length + rows.length + (columns?.size ?? 0);
  }

  private keyed(rows: readonly SourceRow[], failures: Failures): Keyed {
    const keyed: Keyed = { sources: [], keys: [] };
    let isConverted = false;
    for (const source of rows) {
      try {
        const values = this.mapping.keyValues(source.key);
        isConverted ||= values !== source.key;
        keyed.keys.push(values);
        keyed.sources.push(source);
      } catch (error) {
        // A key that ClickHouse cannot hold has no row there to remove.
        if (source.row) failures.set(source.text, this.reasonFor(error));
      }
    }
    return isConverted ? this.withoutTwins(keyed, failures) : keyed;
  }

  /** Conversion may give two keys the same values. One without a row must not remove the row of the other. */
  private withoutTwins({ sources, keys }: Keyed, failures: Failures): Keyed {
    const chosen = new Map<unknown, number>();
    sources.forEach(({ text, row }, at) => {
      const identity = identityOf(keys[at]);
      const twin = chosen.get(identity);
      if (twin === undefined || !sources[twin].row) chosen.set(identity, at);
      else if (row)
        failures.set(
          text,
          `${this.name}: Two source rows have the key ${text} here. Give the key's columns more precise types.`,
        );
    });
    if (chosen.size === sources.length) return { sources, keys };
    const kept = [...chosen.values()];
    return { sources: kept.map((at) => sources[at]), keys: kept.map((at) => keys[at]) };
  }

  private reasonFor(error: unknown): string {
    return error instanceof ValidationError ? error.message : `${this.name}: ${reasonOf(error)}`;
  }
}

/** A cancel row or a marker is a stored row inserted again, and must come out the same. */
function checkRowsCanBeCopied({ name, columns, hooks }: EntityMetadata): void {
  const ephemeral = columns.find(({ kind }) => kind === 'ephemeral');
  if (!ephemeral && hooks.beforeInsert.length === 0) return;
  throw new DefinitionError(
    `${name} has ${ephemeral ? `the ephemeral column ${ephemeral.property}` : 'a @BeforeInsert hook'}, ` +
      "so the sync could not insert a stored row again unchanged. Compute the values in @SyncFrom's map instead.",
  );
}

function scopeOf({ name, columns }: EntityMetadata, sourceColumn: string | undefined, sourceName: string): Values {
  if (sourceColumn === undefined) return {};
  const column = columns.find(({ property, insertable }) => property === sourceColumn && insertable);
  if (column) return { [sourceColumn]: column.type.toValue(sourceName) };
  throw new DefinitionError(
    `${name} has no column ${sourceColumn} for the source's name. Add @Column(t.String) ${sourceColumn}.`,
  );
}

function checkKey(
  { name, sortingProperties }: EntityMetadata,
  key: readonly string[],
  filled: readonly string[],
): void {
  const taken = key.find((property) => filled.includes(property));
  if (taken !== undefined)
    throw new DefinitionError(`${name}.${taken} holds the source's key. Give the engine a column of its own.`);
  // Only an engine that merges rows has filled columns.
  const unsorted = filled.length === 0 ? [] : key.filter((property) => !sortingProperties.includes(property));
  if (unsorted.length === 0) return;
  throw new DefinitionError(
    `${name}'s sorting key lacks ${unsorted.join(' and ')}, so ClickHouse would merge different source rows into one. ` +
      `Add ${unsorted.map((property) => `'${property}'`).join(', ')} to orderBy.`,
  );
}

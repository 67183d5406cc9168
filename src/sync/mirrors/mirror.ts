import { DefinitionError, InsertError, ValidationError, type EntityMetadata } from '../../index';
import { reasonOf } from '../errors';
import type { SyncOptions } from '../options';
import type { SourceTable } from '../sources/source';
import type { Failures, SourceRow } from '../sources/source-rows';
import type { SyncFromOptions } from '../sync-from';
import { syncedEngine } from './engine';
import type { Correction, EngineRule, Matcher } from './engine-rules';
import { MirrorTable } from './mirror-table';
import { RowMapping } from './row-mapping';
import { fingerprint, type Values } from './same-value';

/** ClickHouse's errors for a row's values: a CHECK, or a MATERIALIZED or DEFAULT expression that cannot be computed. */
const VALUE_ERRORS = new Set([6, 27, 38, 41, 72, 117, 153, 349, 376, 395, 407, 469, 675, 676, 691]);

/** A correction, with the row that it is for. */
export interface RowCorrection extends Correction {
  readonly source: SourceRow;
  readonly keyValues: readonly unknown[];
}

interface Wanted {
  readonly source: SourceRow;
  readonly keyValues: readonly unknown[];
  readonly values: Values | undefined;
}

/** Whether an insert failed for the sake of some of its rows, so that the others can go in without them. */
export function isRefusalOfRows(error: unknown): boolean {
  if (error instanceof ValidationError) return error.row !== undefined;
  if (!(error instanceof InsertError) || error.code === undefined) return false;
  return VALUE_ERRORS.has(error.code) || /too many partitions/i.test(error.message);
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

  /**
   * What ClickHouse needs so that it equals these rows. A row that cannot be converted goes into `failures`.
   * @param token The fencing token, when the corrections will be written.
   */
  async compare(
    rows: readonly SourceRow[],
    failures: Failures,
    { token, signal }: { token?: number; signal?: AbortSignal },
  ): Promise<RowCorrection[]> {
    const wanted = this.convert(rows, failures);
    const stored = new Map<unknown, Values[]>();
    const keys = [...wanted.values()].map(({ keyValues }) => keyValues);
    for (const row of await this.table.read(keys, signal)) {
      const identity = identityOf(this.table.keyOf(row));
      if (!stored.get(identity)?.push(row)) stored.set(identity, [row]);
    }

    const corrections: RowCorrection[] = [];
    const matches: Matcher = (row, values) => this.mapping.matches(row, values, token !== undefined);
    wanted.forEach(({ source, keyValues, values }, identity) => {
      const found = stored.get(identity);
      if (found) {
        const correction = this.rule.correct(values, found, matches, token ?? 0);
        if (correction) corrections.push({ ...correction, source, keyValues });
      } else if (values) {
        this.rule.first(values, token ?? 0);
        corrections.push({ difference: 'missing', rows: [values], source, keyValues });
      }
    });
    return corrections;
  }

  /**
   * Gives the number of rows inserted.
   * @param signal Is asked just before each statement.
   */
  async write(corrections: readonly RowCorrection[], signal: () => AbortSignal): Promise<number> {
    const purged = corrections.filter(({ beforePurge }) => beforePurge);
    const cancels = purged.flatMap(({ beforePurge }) => beforePurge ?? []);
    const rows: Values[] = [];
    for (const correction of corrections) for (const row of correction.rows) rows.push(row);

    await this.table.insert(cancels, signal());
    await this.table.delete(
      purged.map(({ keyValues }) => keyValues),
      signal(),
    );
    await this.table.insert(rows, signal());
    return cancels.length + rows.length;
  }

  private convert(rows: readonly SourceRow[], failures: Failures): Map<unknown, Wanted> {
    const wanted = new Map<unknown, Wanted>();
    const refused: unknown[] = [];
    for (const source of rows) {
      let identity: unknown;
      try {
        const keyValues = this.mapping.keyValues(source.key);
        identity = identityOf(keyValues);
        const twin = wanted.get(identity);
        if (twin && !source.row) continue;
        if (twin?.source.row) {
          const reason = `Two source rows have the key ${source.text} here. Give the key's columns more precise types.`;
          throw new ValidationError(reason, { entity: this.name });
        }
        const values = source.row && this.mapping.convert(source.row, keyValues);
        wanted.set(identity, { source, keyValues, values });
      } catch (error) {
        // A key that ClickHouse cannot hold has no row there to remove.
        if (!source.row) continue;
        failures.set(
          source.text,
          error instanceof ValidationError ? error.message : `${this.name}: ${reasonOf(error)}`,
        );
        refused.push(identity);
      }
    }
    // A refused row must not be taken for a deleted one under another spelling of its key.
    for (const identity of refused) if (!wanted.get(identity)?.source.row) wanted.delete(identity);
    return wanted;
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

import type { Connection } from '../../connection/connection';
import { quoteString } from '../../types/names/quoting';
import { qualifiedName } from '../files/folders';
import { versionOf, type Version } from '../files/version';
import type { MigrationOptions } from '../options';
import { OwnTable } from './own-table';

/** One row of the history. */
export interface HistoryEvent {
  readonly module: string;
  readonly stem: string;
  readonly alias: string;
  readonly event: 'up' | 'down' | 'failed' | 'applied' | 'faked' | 'baseline' | 'adopted' | 'accepted' | 'reverted';
  /** From 1, or 0 for an event of the whole migration. */
  readonly step: number;
  /** Of the file. */
  readonly checksum: string;
  /** Of the step, or of all the steps up. */
  readonly fingerprint: string;
}

type Row = HistoryEvent & { readonly sequence: number; readonly at: Date };

/** How far a migration has come on one alias. */
export interface AliasProgress {
  /** Set from when it is applied until its revert is complete. */
  applied?: Row;
  /** The finished steps of the run or the revert that is under way, by their numbers. */
  readonly steps: Map<number, HistoryEvent>;
  failedStep?: number;
  /** The steps that applied it, unless its file has been accepted as edited since. */
  appliedSteps?: readonly HistoryEvent[];
  /** Stays set after a revert. */
  wasApplied?: boolean;
}

/** What the history says of one migration. */
export class MigrationRecord {
  readonly aliases = new Map<string, AliasProgress>();
  /** The place in the history of its first step since it was last reverted. */
  startedAt = Infinity;

  constructor(
    readonly module: string,
    readonly stem: string,
  ) {}

  get name(): string {
    return qualifiedName(this.module, this.stem);
  }

  get version(): Version {
    return versionOf(this.stem);
  }

  on(alias: string): AliasProgress {
    let progress = this.aliases.get(alias);
    if (progress === undefined) this.aliases.set(alias, (progress = { steps: new Map() }));
    return progress;
  }

  take(row: Row): void {
    const progress = this.on(row.alias);
    progress.failedStep = row.event === 'failed' ? row.step : undefined;
    if (row.event === 'failed') return;
    this.startedAt = row.event === 'reverted' ? Infinity : Math.min(this.startedAt, row.sequence);
    if (row.event === 'up' || row.event === 'down') {
      progress.steps.set(row.step, row);
    } else if (row.event === 'accepted') {
      progress.applied &&= { ...progress.applied, checksum: row.checksum, fingerprint: row.fingerprint };
      progress.appliedSteps = undefined;
    } else {
      progress.wasApplied = true;
      progress.appliedSteps = [...progress.steps.values()];
      progress.steps.clear();
      progress.applied = row.event === 'reverted' ? undefined : row;
    }
  }
}

/** The log of what has run, which lives on `default`. */
export class History {
  readonly #table: OwnTable;
  readonly #records = new Map<string, MigrationRecord>();
  #sequence = 0;

  constructor(
    connection: Connection,
    private readonly name: string,
    engine: MigrationOptions['migrationsTableEngine'],
  ) {
    const columns =
      'sequence UInt32, module String, name String, alias String, event String, step UInt32, ' +
      'checksum String, fingerprint String, at DateTime';
    this.#table = new OwnTable(connection, { name, columns, orderBy: 'sequence', engine });
  }

  get records(): MigrationRecord[] {
    return [...this.#records.values()];
  }

  /** The record of a migration, which is empty for one that has never run. */
  of({ module, stem }: { readonly module: string; readonly stem: string }): MigrationRecord {
    const key = JSON.stringify([module, stem]);
    let record = this.#records.get(key);
    if (record === undefined) this.#records.set(key, (record = new MigrationRecord(module, stem)));
    return record;
  }

  get lockName(): string {
    return `${this.name}_lock`;
  }

  isOwnTable(name: string): boolean {
    return name === this.name || name === this.lockName;
  }

  ensure(): Promise<void> {
    return this.#table.ensure();
  }

  /** @param isExact For the holder of the lock, who must not miss what a lagging replica lacks. */
  async read(isExact: boolean): Promise<void> {
    const table = this.#table;
    const sql =
      'SELECT format, sequence, module, name AS stem, alias, event, step, checksum, fingerprint, at ' +
      `FROM ${table.sqlName} ORDER BY sequence`;
    const rows = (await table.find()) ? await table.select<Row & { format: number }>(sql, isExact) : [];
    // A newer release may have migrated while this one waited for the lock.
    for (const { format } of rows) table.checkFormat(format);
    this.#records.clear();
    for (const row of rows) this.of(row).take(row);
    this.#sequence = rows.at(-1)?.sequence ?? 0;
  }

  /** Counts events that are yet to be stored, until the next read. */
  assume(events: readonly HistoryEvent[]): void {
    for (const [index, event] of events.entries()) {
      this.of(event).take({ ...event, sequence: this.#sequence + index + 1, at: new Date() });
    }
  }

  /** Stores the events together or not at all. */
  async record(events: readonly HistoryEvent[]): Promise<void> {
    if (events.length === 0) return;
    const rows = events.map((event): Row => ({ ...event, sequence: ++this.#sequence, at: new Date() }));
    await this.#table.append(
      rows.map(({ sequence, module, stem, alias, event, step, checksum, fingerprint, at }) =>
        [sequence, module, stem, alias, event, step, checksum, fingerprint, Math.floor(at.getTime() / 1000)]
          .map((value) => (typeof value === 'number' ? value : quoteString(value)))
          .join(', '),
      ),
    );
    for (const row of rows) this.of(row).take(row);
  }
}

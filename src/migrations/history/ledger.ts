import { MigrationError } from '../../errors/errors';
import { show } from '../../errors/refusal';
import type { Catalog } from '../../metadata/catalog';
import { checksumOf, languageOf } from '../files/text';
import { DEFAULT_MODULE, listFiles, type MigrationFile, type MigrationFolder } from '../files/folders';
import type { History, HistoryEvent, MigrationRecord } from './history';
import { loadMigration, type LoadedMigration } from '../files/load';
import type { MigrationStatus } from '../options';
import { fingerprintOf, fullFingerprintOf, type Step } from '../steps';

/** A migration that has a file, a past, or both. */
export interface Entry {
  readonly record: MigrationRecord;
  readonly folder: MigrationFolder;
  readonly file?: MigrationFile;
}

export type FiledEntry = Entry & { readonly file: MigrationFile };

/** The files beside the history, for the aliases that take migrations. */
export class Ledger {
  readonly #files: ReadonlyMap<MigrationFolder, readonly MigrationFile[]>;
  readonly #loaded = new Map<MigrationFile, Promise<LoadedMigration>>();

  constructor(
    folders: readonly MigrationFolder[],
    readonly history: History,
    private readonly catalog: Catalog,
    private readonly aliases: () => readonly string[],
    mayLackFolders = false,
  ) {
    this.#files = new Map(folders.map((folder) => [folder, listFiles(folder, mayLackFolders)]));
  }

  /** In the order in which they run. The history of other modules belongs to other applications. */
  entries(module?: string): Entry[] {
    const folders = [...this.#files].filter(([folder]) => module === undefined || folder.module === module);
    return folders.flatMap(([folder, files]) => {
      const filed = files.map((file): Entry => ({ record: this.history.of(file), folder, file }));
      const gone = this.history.records
        .filter((record) => record.module === folder.module && this.hasRun(record))
        .filter((record) => !files.some((file) => file.stem === record.stem))
        .map((record): Entry => ({ record, folder }));
      return [...filed, ...gone].sort((a, b) => Math.sign(Number(a.record.number - b.record.number)));
    });
  }

  /** Only files that have work left are loaded, so an old one may import what is long gone. */
  load(file: MigrationFile): Promise<LoadedMigration> {
    if (!this.#loaded.has(file)) this.#loaded.set(file, loadMigration(file, this.catalog));
    return this.#loaded.get(file)!;
  }

  appliedAliases(record: MigrationRecord): string[] {
    return this.aliases().filter((alias) => record.on(alias).applied);
  }

  pendingAliases(record: MigrationRecord): string[] {
    return this.aliases().filter((alias) => !record.on(alias).applied);
  }

  /** The finished steps of a run or a revert that stopped midway. */
  finishedSteps(record: MigrationRecord, direction: 'up' | 'down'): HistoryEvent[] {
    const steps = this.aliases().flatMap((alias) => [...record.on(alias).steps.values()]);
    return steps.filter(({ event }) => event === direction);
  }

  hasRun(record: MigrationRecord): boolean {
    return this.appliedAliases(record).length > 0 || this.finishedSteps(record, 'up').length > 0;
  }

  /** Whether the file differs from what was applied. */
  async isEdited({ record, file }: FiledEntry): Promise<boolean> {
    for (const alias of this.appliedAliases(record)) {
      const { checksum, fingerprint } = record.on(alias).applied!;
      const isSame =
        languageOf(checksum) === file.language
          ? checksum === checksumOf(file)
          : fingerprint === fingerprintOf((await this.load(file)).up);
      if (!isSame) return true;
    }
    return false;
  }

  /** The number of the first finished step that the file no longer has in its place. */
  firstEditedStep({ record, file }: FiledEntry, direction: 'up' | 'down', steps: readonly Step[]): number | undefined {
    const edited = this.finishedSteps(record, direction).filter(({ step: number, checksum, fingerprint }) => {
      const step = steps[number - 1] as Step | undefined;
      if (step === undefined) return true;
      // Without any edit, a callback's text differs between compilers, and a value such as the time between runs.
      const isUntouched = languageOf(checksum) !== file.language || checksum === checksumOf(file);
      return isUntouched ? !fingerprint.startsWith(step.fingerprint) : fingerprint !== fullFingerprintOf(step);
    });
    return edited.length === 0 ? undefined : Math.min(...edited.map(({ step }) => step));
  }

  /** The entry that a name or a number stands for. */
  find(entries: readonly Entry[], wanted: string | number): Entry {
    const text = String(wanted);
    const matches = entries.filter(({ record }) =>
      /^\d+$/.test(text) ? record.number === BigInt(text) : record.name === text || record.stem === text,
    );
    if (matches.length === 1) return matches[0];
    throw new MigrationError(
      matches.length === 0
        ? `There is no migration ${show(wanted)}. Give a name or a number that migration:show lists.`
        : `${show(wanted)} could be ${matches.map(({ record }) => record.name).join(' or ')}. Give the whole name.`,
    );
  }

  async status(entry: Entry): Promise<MigrationStatus> {
    const { record, file } = entry;
    const pendingAliases = this.pendingAliases(record);
    const progress = this.aliases().map((alias) => record.on(alias));
    const details = {
      module: record.module === DEFAULT_MODULE ? undefined : record.module,
      appliedAt: progress.find(({ applied }) => applied)?.applied?.at,
      failedStep: progress.find(({ failedStep }) => failedStep)?.failedStep,
      path: file?.path,
    };
    return {
      name: record.name,
      applied: pendingAliases.length === 0 && this.hasRun(record),
      state: await this.#stateOf(entry),
      pendingAliases,
      ...Object.fromEntries(Object.entries(details).filter(([, value]) => value !== undefined)),
    };
  }

  async #stateOf(entry: Entry): Promise<MigrationStatus['state']> {
    const { record, file } = entry;
    if (file === undefined) return 'missing';
    if (!this.hasRun(record)) return 'pending';
    if (this.finishedSteps(record, 'down').length > 0) return 'reverting';
    if (await this.isEdited({ ...entry, file })) return 'edited';
    return this.pendingAliases(record).length > 0 ? 'partial' : 'applied';
  }
}

import { setTimeout as sleep } from 'node:timers/promises';
import { MigrationError } from '../../errors/errors';
import { messageOf, show } from '../../errors/refusal';
import type { Catalog } from '../../metadata/catalog';
import { DEFAULT_MODULE, inModule, listedFiles, type MigrationFile, type MigrationSource } from '../files/folders';
import { loadMigration, type LoadedMigration } from '../files/load';
import { scanFolder } from '../files/scan';
import { hasText, isSourceOf } from '../files/text';
import { compareVersions, parseVersion } from '../files/version';
import type { MigrationStatus } from '../options';
import { fingerprintOf, fullFingerprintOf, type Step } from '../steps';
import type { AliasProgress, History, HistoryEvent, MigrationRecord } from './history';

/** A migration that has a file, a past, or both. */
export interface Entry {
  readonly record: MigrationRecord;
  readonly source: MigrationSource;
  readonly file?: MigrationFile;
}

export type FiledEntry = Entry & { readonly file: MigrationFile };

export const isFiled = (entry: Entry): entry is FiledEntry => entry.file !== undefined;

const isRebuilt = (file: MigrationFile, checksum: string): boolean =>
  file.listed === undefined && file.language === 'js' && checksum.startsWith('js:');

export interface LedgerOptions {
  readonly sources: readonly MigrationSource[];
  readonly history: History;
  readonly catalog: Catalog;
  readonly mayLackFolders: boolean;
  /** Those that take migrations. */
  aliases(): readonly string[];
  warn(message: string): void;
}

/** The files beside the history, for the aliases that take migrations. */
export class Ledger {
  readonly history: History;
  readonly #options: LedgerOptions;
  readonly #files: ReadonlyMap<MigrationSource, readonly MigrationFile[]>;
  readonly #loaded = new Map<MigrationFile, Promise<LoadedMigration>>();

  constructor(options: LedgerOptions) {
    this.history = options.history;
    this.#options = options;
    this.#files = new Map(options.sources.map((source) => [source, this.#filesOf(source)]));
  }

  aliases(): readonly string[] {
    return this.#options.aliases();
  }

  warn(message: string): void {
    this.#options.warn(message);
  }

  /** In the order in which they run. The history of other modules belongs to other applications. */
  entries(module?: string): Entry[] {
    const sources = [...this.#files].filter(([source]) => module === undefined || source.module === module);
    return sources.flatMap(([source, files]) => {
      const stems = new Set(files.map(({ stem }) => stem));
      const filed = files.map((file): Entry => ({ record: this.history.of(file), source, file }));
      const gone = this.history.records
        .filter((record) => record.module === source.module && !stems.has(record.stem) && this.hasRun(record))
        .map((record): Entry => ({ record, source }));
      return [...filed, ...gone].sort((a, b) => compareVersions(a.record.version, b.record.version));
    });
  }

  /** A file is loaded only if it has work left or another text, so an old one may import what is long gone. */
  load(file: MigrationFile): Promise<LoadedMigration> {
    if (!this.#loaded.has(file)) this.#loaded.set(file, loadMigration(file, this.#options.catalog));
    return this.#loaded.get(file)!;
  }

  /** The steps up of a file that is only recorded, and so may use what Colonnade cannot run. */
  stepsIfReadable(file: MigrationFile): Promise<readonly Step[] | undefined> {
    return this.load(file).then(
      ({ up }) => up,
      (error: unknown) => void this.warn(`${file.name} could not be run on a new database: ${messageOf(error)}`),
    );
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
    for (const alias of this.appliedAliases(record)) if (!(await this.#isSame(file, record.on(alias)))) return true;
    return false;
  }

  /** The number of the first finished step that the file no longer has in its place. */
  firstEditedStep({ record, file }: FiledEntry, direction: 'up' | 'down', steps: readonly Step[]): number | undefined {
    const edited = this.finishedSteps(record, direction).filter(({ step: number, checksum, fingerprint }) => {
      const step = steps[number - 1] as Step | undefined;
      const isUntouched = hasText(file, checksum);
      if (step === undefined && isUntouched && file.language === 'sql' && direction === 'up') {
        // The first release took all of a file for the way up.
        this.warn(`${file.path} had part of its down section run on the way up. See whether its tables are whole.`);
        return false;
      }
      if (step === undefined) return true;
      // Without any edit, a callback's text differs between compilers, and a value such as the time between runs.
      const isExact =
        !isUntouched && (isSourceOf(file, checksum) || (isRebuilt(file, checksum) && step.kind !== 'run'));
      return isExact ? fingerprint !== fullFingerprintOf(step) : !fingerprint.startsWith(step.fingerprint);
    });
    return edited.length === 0 ? undefined : Math.min(...edited.map(({ step }) => step));
  }

  /** The entry that a name or a number stands for. */
  find(entries: readonly Entry[], wanted: string | number): Entry {
    const text = String(wanted);
    const named = entries.filter(({ record }) => record.name === text || record.stem === text);
    const version = parseVersion(text.replace(/^v/i, ''));
    const matches =
      named.length > 0
        ? named
        : entries.filter(({ record }) => version && compareVersions(record.version, version) === 0);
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
      baseline: progress.some(({ applied }) => applied?.event === 'baseline') || undefined,
      path: file?.listed ? undefined : file?.path,
    };
    return {
      name: record.name,
      applied: pendingAliases.length === 0 && this.hasRun(record),
      state: await this.#stateOf(entry),
      pendingAliases,
      ...Object.fromEntries(Object.entries(details).filter(([, value]) => value !== undefined)),
    };
  }

  #filesOf({ module, path, list }: MigrationSource): MigrationFile[] {
    const others = this.#options.sources.map((source) => source.path).filter((other) => other !== path);
    if (list === undefined) {
      const { files, warnings } = scanFolder(path, { mayBeMissing: this.#options.mayLackFolders, others });
      for (const warning of warnings) this.warn(warning);
      return inModule(module, files);
    }
    const files = listedFiles(module, list);
    try {
      // The folder is there on a developer's machine, which is where a list falls behind.
      const onDisk = path === undefined ? [] : scanFolder(path, { mayBeMissing: true, others }).files;
      for (const file of onDisk.filter(({ stem }) => !files.some((listed) => listed.stem === stem))) {
        this.warn(`${file.path} is not run, because defineMigrations lacks it. Run \`colonnade migration:index\`.`);
      }
    } catch (error) {
      this.warn(messageOf(error));
    }
    return files;
  }

  /** The text of a source must be the same. What a build or a list has made of it need only have the same steps. */
  async #isSame(file: MigrationFile, { applied, appliedSteps = [] }: AliasProgress): Promise<boolean> {
    const { checksum, fingerprint } = applied!;
    if (hasText(file, checksum)) return true;
    const [isSource, isOfSameForm] = [
      isSourceOf(file, checksum),
      isSourceOf(file, checksum) || isRebuilt(file, checksum),
    ];
    if (isSource && file.language !== 'sql') return false;
    const loading = this.load(file);
    const migration = await (isOfSameForm ? loading.catch(() => undefined) : loading);
    // The way down may be corrected at any time, also where it shares a file with the way up.
    if (migration === undefined || (isSource && !migration.hasDownSection)) return false;
    if (fingerprint !== fingerprintOf(migration.up)) return false;
    return !isOfSameForm || !(await this.#hasOtherValues(file, migration.up, appliedSteps));
  }

  /** A value that differs between two loads of the same file, such as the time, is no sign of an edit. */
  async #hasOtherValues(file: MigrationFile, steps: readonly Step[], ran: readonly HistoryEvent[]): Promise<boolean> {
    const changed = ran.filter(
      ({ step, fingerprint }) => steps[step - 1]?.kind === 'sql' && fullFingerprintOf(steps[step - 1]) !== fingerprint,
    );
    if (changed.length === 0) return false;
    await sleep(2);
    const { up: again } = await loadMigration(file, this.#options.catalog, 1);
    return changed.some(({ step }) => fullFingerprintOf(steps[step - 1]) === fullFingerprintOf(again[step - 1]));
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

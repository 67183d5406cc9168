import { basename, join } from 'node:path';
import { MigrationError } from '../../errors/errors';
import type { Adopted } from '../adoption/adoption';
import { checksumOf, hasText } from '../files/text';
import type { MigrationFile } from '../files/folders';
import { compareVersions, showVersion } from '../files/version';
import type { HistoryEvent, MigrationRecord } from '../history/history';
import { isFiled, type Entry, type FiledEntry, type Ledger } from '../history/ledger';
import type { RevertMigrationOptions, RunMigrationsOptions } from '../options';
import { fingerprintOf, type Step } from '../steps';

const ACCEPT = 'If the change is harmless, pass --accept-edits (acceptEdits: true).';

/** One migration to apply or to revert. */
export interface Work {
  readonly record: MigrationRecord;
  readonly direction: 'up' | 'down';
  readonly steps: readonly Step[];
  /** Where the steps run. */
  readonly aliases: readonly string[];
  /** Where it is a baseline, so that its revert changes the history only. */
  readonly baselineAliases?: readonly string[];
  readonly checksum: string;
  readonly fingerprint: string;
}

/** What a run or a revert has to do. Making it changes nothing, and finds every fault that the files have. */
export interface Plan {
  readonly work: readonly Work[];
  /** The new checksums of edited files. */
  readonly accepted: readonly HistoryEvent[];
  readonly adopted?: readonly Adopted[];
}

function refuse({ name }: MigrationRecord, message: string): never {
  throw new MigrationError(message, { migration: name });
}

function hasContentOf(record: MigrationRecord, file: MigrationFile): boolean {
  return [...record.aliases.values()].some(
    ({ applied }) => applied && (applied.checksum === checksumOf(file) || hasText(file, applied.checksum)),
  );
}

function refuseMissing(ledger: Ledger, { record, source }: Entry, otherwise: string): never {
  const twin = ledger
    .entries(record.module)
    .find((entry) => entry.file && !ledger.hasRun(entry.record) && hasContentOf(record, entry.file));
  const fix = twin
    ? `It seems to be ${twin.file!.path} now. Give it its old name back.`
    : `Restore it, or ${otherwise}`;
  const what = source.list ? 'its entry in defineMigrations' : `its file ${join(source.path, record.stem)}.*`;
  const wasSql = [...record.aliases.values()].some(({ applied }) => applied?.checksum.startsWith('sql:'));
  const hint = wasSql && !twin && !source.list ? ' A build copies .sql files only if it is told to.' : '';
  refuse(record, `${record.name} has run, but ${what} is missing. ${fix}${hint}`);
}

function checkFinishedSteps(ledger: Ledger, entry: FiledEntry, direction: 'up' | 'down', steps: readonly Step[]): void {
  const step = ledger.firstEditedStep(entry, direction, steps);
  if (step === undefined) return;
  const path = (direction === 'down' ? entry.file.downPath : undefined) ?? entry.file.path;
  refuse(
    entry.record,
    `Step ${step} of ${path} has run, and was edited or moved since. ` +
      `Restore it: only the step that failed and those after it may change. ${ACCEPT}`,
  );
}

function checkOrder(ledger: Ledger, { record, file }: FiledEntry): void {
  const last = ledger.entries(record.module).findLast((entry) => ledger.hasRun(entry.record))?.record;
  if (last === undefined || compareVersions(last.version, record.version) <= 0) return;
  refuse(
    record,
    `${file.path} has not been applied, and is older than ${last.name}, which has. ` +
      `Give it a number above ${showVersion(last.version)}, or pass --out-of-order (outOfOrder: true).`,
  );
}

/** A folder that is given another module's name would have all its migrations applied again. */
function checkModule(ledger: Ledger, { record, file }: FiledEntry): void {
  const former = ledger.history.records.find(
    (other) => other.stem === record.stem && ledger.entries(other.module).length === 0 && hasContentOf(other, file),
  );
  if (former === undefined) return;
  refuse(
    record,
    `${file.path} was applied in the module ${former.module}, and is now in ${record.module}. ` +
      `Name its module ${former.module} again, or record it under the new name with --fake (fake: true).`,
  );
}

async function acceptEdits(
  ledger: Ledger,
  entry: FiledEntry,
  options: RevertMigrationOptions,
): Promise<HistoryEvent[]> {
  const { record, file } = entry;
  if (!(await ledger.isEdited(entry))) return [];
  if (!options.acceptEdits) {
    const wasEmpty = [...record.aliases.values()].some(({ applied }) => applied?.fingerprint === fingerprintOf([]));
    if (wasEmpty) {
      refuse(
        record,
        `${file.path} was edited after it was applied without any step. ` +
          'Take it out of the history with migration:revert --fake (fake: true), and run again.',
      );
    }
    refuse(
      record,
      `${file.path} was edited after it was applied: its checksum differs. ` +
        `Restore it, and make the change in a new migration. ${ACCEPT}`,
    );
  }
  const { checksum, up } = await ledger.load(file);
  const { module, stem } = record;
  const event = { module, stem, event: 'accepted', step: 0, checksum, fingerprint: fingerprintOf(up) } as const;
  return ledger.appliedAliases(record).map((alias) => ({ ...event, alias }));
}

export async function planRun(ledger: Ledger, options: RunMigrationsOptions, allowsMissing: boolean): Promise<Plan> {
  const entries = ledger.entries(options.module);
  const accepted: HistoryEvent[] = [];
  for (const entry of entries) {
    const { record } = entry;
    if (ledger.finishedSteps(record, 'down').length > 0) {
      refuse(record, `${record.name} is partly reverted. Finish with migration:revert, then run again.`);
    }
    if (isFiled(entry)) accepted.push(...(await acceptEdits(ledger, entry, options)));
    else if (!allowsMissing) refuseMissing(ledger, entry, 'set migrationsAllowMissing if it was removed on purpose.');
  }

  const end = options.to === undefined ? undefined : entries.indexOf(ledger.find(entries, options.to)) + 1;
  const work: Work[] = [];
  for (const entry of entries.slice(0, end).filter(isFiled)) {
    const { record, file } = entry;
    const aliases = ledger.pendingAliases(record);
    if (aliases.length === 0) continue;
    if (!ledger.hasRun(record) && !options.outOfOrder) checkOrder(ledger, entry);
    if (options.baseline) {
      const steps = await ledger.stepsIfReadable(file);
      const fingerprint = steps ? fingerprintOf(steps) : '';
      work.push({ record, direction: 'up', steps: [], aliases, checksum: checksumOf(file), fingerprint });
      continue;
    }
    if (!ledger.hasRun(record) && !options.fake) checkModule(ledger, entry);
    const { up, checksum } = await ledger.load(file);
    if (!options.acceptEdits && !options.fake) checkFinishedSteps(ledger, entry, 'up', up);
    work.push({ record, direction: 'up', steps: up, aliases, checksum, fingerprint: fingerprintOf(up) });
  }
  return { work, accepted };
}

export async function planRevert(ledger: Ledger, options: RevertMigrationOptions): Promise<Plan> {
  const entries = ledger.entries(options.module).filter(({ record }) => ledger.hasRun(record));
  const entry = entries.toSorted((a, b) => a.record.startedAt - b.record.startedAt).at(-1);
  if (entry === undefined) return { work: [], accepted: [] };
  const { record } = entry;
  const unfinished = ledger.finishedSteps(record, 'up').map(({ alias }) => alias);
  const all = [...new Set([...ledger.appliedAliases(record), ...unfinished])];
  // A baseline's tables were there before it, so its down must not drop them.
  const baselineAliases = all.filter((alias) => record.on(alias).applied?.event === 'baseline');
  const aliases = all.filter((alias) => !baselineAliases.includes(alias));
  const work = { record, direction: 'down', aliases, baselineAliases, fingerprint: '' } as const;
  if (options.fake || aliases.length === 0) return { work: [{ ...work, steps: [], checksum: '' }], accepted: [] };

  const forget = 'take it out of the history with migration:revert --fake (fake: true).';
  if (!isFiled(entry)) refuseMissing(ledger, entry, forget);
  const { file } = entry;
  if (unfinished.length > 0) {
    refuse(
      record,
      `${file.path} is partly applied, so its down would undo steps that never ran. ` +
        `Correct it and finish with migration:run, or undo its steps yourself and ${forget}`,
    );
  }
  const migration = await ledger.load(file);
  const steps = migration.down();
  if (steps === undefined) {
    const name = basename(file.path).includes(file.stem) ? `${file.stem}.down.sql` : 'down.sql';
    const fix = file.language === 'sql' && !file.listed ? `Add ${name} beside it` : 'Add down: […] to it';
    refuse(record, `${file.path} has no down, so it cannot be reverted. ${fix}, or ${forget}`);
  }
  // The down may be written or corrected at any time.
  const isSameUp = aliases.every((alias) => record.on(alias).applied?.fingerprint === fingerprintOf(migration.up));
  const accepted = isSameUp ? [] : await acceptEdits(ledger, entry, options);
  if (!options.acceptEdits) checkFinishedSteps(ledger, entry, 'down', steps);
  return { work: [{ ...work, steps, checksum: migration.checksum }], accepted };
}

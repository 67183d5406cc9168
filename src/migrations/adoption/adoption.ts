import type { Connection } from '../../connection/connection';
import { MigrationError } from '../../errors/errors';
import type { MigrationFile } from '../files/folders';
import { checksumOf, sqlOf } from '../files/text';
import { compareVersions, parseVersion, showVersion, type Version } from '../files/version';
import type { HistoryEvent } from '../history/history';
import { isFiled, type FiledEntry, type Ledger } from '../history/ledger';
import type { RunMigrationsOptions } from '../options';
import { fingerprintOf } from '../steps';
import { findForeignHistories, type ForeignHistory } from './foreign-history';

/** A migration that another tool has applied, as our history will have it. */
export type Adopted = HistoryEvent & { readonly tool: string };

const BASELINE = 'Record what the database has already with --baseline --to <the last such migration>.';

const isAt = (file: MigrationFile, version: Version): boolean => compareVersions(file.version, version) === 0;

function isApplied({ applied, upTo, failed }: ForeignHistory, file: MigrationFile): boolean {
  if (failed && isAt(file, failed)) return true;
  return applied.has(showVersion(file.version)) || (upTo !== undefined && compareVersions(file.version, upTo) <= 0);
}

/** Those that the table names, from the lowest to the highest. */
function versionsIn({ applied, upTo, failed }: ForeignHistory): Version[] {
  const texts = new Set([
    ...applied.keys(),
    ...[upTo, failed].flatMap((version) => (version ? showVersion(version) : [])),
  ]);
  return [...texts].map((text) => parseVersion(text)!).sort(compareVersions);
}

/** Whether the tool's name for the file is ours, where it keeps one. */
function hasSameName({ applied }: ForeignHistory, file: MigrationFile): boolean | undefined {
  return applied.get(showVersion(file.version))?.normalize().includes(file.stem);
}

/** The other tools run SQL files, and what Colonnade writes says so. */
function mayBeForeign(file: MigrationFile): boolean {
  return file.language === 'sql' && !/^--\s*colonnade:/m.test(sqlOf(file, 'up')!);
}

const describe = ({ tool, table }: ForeignHistory): string => `${table} (${tool.name})`;

/** Keeps one alias from applying again what another tool has applied there. */
export class Adoption {
  readonly #entries: FiledEntry[];
  /** Those that our history has never heard of on this alias. */
  readonly #unknown: FiledEntry[];

  constructor(
    private readonly ledger: Ledger,
    private readonly connection: Connection,
    private readonly options: RunMigrationsOptions,
  ) {
    this.#entries = ledger.entries(options.module).filter(isFiled);
    this.#unknown = this.#entries.filter(({ record }) => !record.on(connection.alias).wasApplied);
  }

  /** With `adopt`, gives what to record. Without, refuses if there would be any. */
  async plan(): Promise<Adopted[]> {
    const { adopt, fake, baseline } = this.options;
    if (adopt === false || fake || baseline || this.#unknown.length === 0) return [];
    if (adopt !== undefined) return this.#adopt(adopt === true ? undefined : adopt);
    await this.#refuseRepeats();
    return [];
  }

  async #refuseRepeats(): Promise<void> {
    const files = this.#unknown.map(({ file }) => file).filter(mayBeForeign);
    if (files.length === 0) return;
    for (const history of (await findForeignHistories(this.connection)).histories) {
      const repeated = files.filter((file) => isApplied(history, file) && this.#isAbout(history, file));
      if (repeated.length === 0) continue;
      const names = repeated.length === 1 ? repeated[0].name : `${repeated[0].name} to ${repeated.at(-1)!.name}`;
      throw new MigrationError(
        `The table ${describe(history)}${this.#where} shows that ${names} ran already, so nothing was run. ` +
          'Take that history over with migration:run --adopt (adopt: true). ' +
          'If it is about other files, pass --no-adopt (adopt: false).',
        { migration: repeated[0].name },
      );
    }
  }

  /** Numbers alone prove little: the table may be another application's, or from before these files were begun. */
  #isAbout(history: ForeignHistory, file: MigrationFile): boolean {
    const isSameName = hasSameName(history, file);
    if (isSameName !== undefined) return isSameName;
    if (history.tool.marker?.test(sqlOf(file, 'up')!)) return true;
    const inModule = this.#entries.filter(({ record }) => record.module === file.module);
    const events = inModule.flatMap(({ record }) => record.on(this.connection.alias).applied?.event ?? []);
    const isBegunHere = events.length > 0 && events.every((event) => event === 'applied');
    const newest = versionsIn(history).at(-1)!;
    if (!isBegunHere && compareVersions(newest, inModule.at(-1)!.file.version) <= 0) return true;
    this.ledger.warn(
      `The table ${describe(history)} is at version ${showVersion(newest)}, and was taken to be about other files than ` +
        'these migrations. If it is about these, record what it shows with migration:run --adopt.',
    );
    return false;
  }

  async #adopt(named: string | undefined): Promise<Adopted[]> {
    const history = await this.#choose(named);
    if (history === undefined) return [];
    const { tool, failed } = history;
    const entries = this.#unknown.filter(({ file }) => isApplied(history, file));
    if (new Set(entries.map(({ record }) => record.module)).size > 1) {
      throw new MigrationError(`${describe(history)} is the history of one folder. Say which, with --module (module).`);
    }
    const broken = failed && entries.find(({ file }) => isAt(file, failed));
    if (broken) {
      throw new MigrationError(
        `The table ${describe(history)}${this.#where} shows that ${broken.file.name} stopped midway. ` +
          `Finish or undo its statements, say so with \`${tool.repair}\`, and adopt again.`,
        { migration: broken.file.name },
      );
    }
    const renamed = entries.find(({ file }) => hasSameName(history, file) === false)?.file;
    if (renamed) {
      throw new MigrationError(
        `The table ${describe(history)} has ${history.applied.get(showVersion(renamed.version))} under the number of ` +
          `${renamed.path}. Give the file that name if it is the same migration, or else a new number.`,
        { migration: renamed.name },
      );
    }
    if (entries.length > 0) this.#warnOfLostFiles(history);
    return Promise.all(entries.map((entry) => this.#eventFor(entry, tool.name)));
  }

  async #choose(named: string | undefined): Promise<ForeignHistory | undefined> {
    const { histories, tables } = await findForeignHistories(this.connection, named);
    const reach = (history: ForeignHistory): string =>
      this.#entries.map(({ file }) => Number(isApplied(history, file))).join('');
    const useful = histories.filter((history) => reach(history).includes('1'));
    if (new Set(useful.map(reach)).size > 1) {
      throw new MigrationError(
        `The tables ${useful.map(describe).join(' and ')} disagree on what has run. Name the right one: --adopt <table>.`,
      );
    }
    if (histories.length > 0) return useful[0];
    // A new database has nothing to adopt, so one command serves every environment.
    const isNew = tables.every((name) => this.ledger.history.isOwnTable(name));
    if ((isNew && !named?.includes('.')) || this.#unknown.length < this.#entries.length) return undefined;
    throw new MigrationError(
      `There is no history of golang-migrate, goose, dbmate, Flyway or clickhouse-migrations in ` +
        `${named ?? `the database ${this.connection.database}`}${this.#where}, so nothing was run. ` +
        `If it is elsewhere, name it: --adopt <database.table>. Otherwise: ${BASELINE}`,
    );
  }

  #warnOfLostFiles(history: ForeignHistory): void {
    const lost = versionsIn(history).filter((version) => !this.#entries.some(({ file }) => isAt(file, version)));
    if (lost.length === 0) return;
    this.ledger.warn(
      `The table ${describe(history)} has versions without a file here: ${lost.map(showVersion).join(', ')}. ` +
        'A new database will lack what they did.',
    );
  }

  async #eventFor({ record, file }: FiledEntry, tool: string): Promise<Adopted> {
    const steps = await this.ledger.stepsIfReadable(file);
    const [{ module, stem }, { alias }] = [record, this.connection];
    const fingerprint = steps ? fingerprintOf(steps) : '';
    return { module, stem, alias, event: 'adopted', step: 0, checksum: checksumOf(file), fingerprint, tool };
  }

  get #where(): string {
    return this.connection.alias === 'default' ? '' : ` on ${this.connection.alias}`;
  }
}

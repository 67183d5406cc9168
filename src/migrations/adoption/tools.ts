// The history tables of other migration tools. They are told by their columns, because each tool lets its users choose
// the table's name.
import { compareVersions, parseVersion, showVersion, type Version } from '../files/version';

/** What another tool's table says has run. */
export interface ToolState {
  /** By version. The value is the file's name, where the tool keeps it. */
  readonly applied: ReadonlyMap<string, string | undefined>;
  /** Every migration up to this version counts as applied too. */
  readonly upTo?: Version;
  /** The version of a migration that stopped midway. */
  readonly failed?: Version;
}

/** Each value as text, and NULL as ''. */
type Row = Readonly<Record<string, string>>;

export interface Tool {
  readonly name: string;
  /** The columns that tell its table from others. Those that `read` needs come first. */
  readonly columns: readonly string[];
  /** How many of them `read` needs. */
  readonly reads: number;
  /** Puts the rows from the oldest to the newest. */
  readonly orderBy: string;
  /** What all its files hold. */
  readonly marker?: RegExp;
  /** What to do about `failed`, in that tool. */
  readonly repair?: string;
  read(rows: readonly Row[]): ToolState;
}

const isTrue = (text: string): boolean => text === '1' || text === 'true';

/** Replays rows that each apply or take back one version. */
function replay(events: readonly (readonly [version: string, isApplied: boolean, file?: string])[]): ToolState {
  const applied = new Map<string, string | undefined>();
  for (const [text, isApplied, file] of events) {
    const version = parseVersion(text);
    if (version === undefined) continue;
    if (isApplied) applied.set(showVersion(version), file);
    else applied.delete(showVersion(version));
  }
  return { applied };
}

function readFlyway(rows: readonly Row[]): ToolState {
  // Repeatable migrations and the creation of the schema have no version.
  const versioned = rows.filter(({ version, type }) => type !== 'SCHEMA' && parseVersion(version));
  const isBaseline = ({ type }: Row): boolean => type.includes('BASELINE');
  const isRemoval = ({ type }: Row): boolean => /^(UNDO|DELETE)/.test(type);
  const latest = [...new Map(versioned.map((row) => [row.version, row])).values()];
  const failed = latest.find((row) => !isTrue(row.success));
  const baselines = versioned.filter((row) => isBaseline(row) && isTrue(row.success));
  const others = versioned.filter((row) => !isBaseline(row));
  return {
    ...replay(others.map((row) => [row.version, isTrue(row.success) && !isRemoval(row), row.script])),
    upTo: baselines
      .map(({ version }) => parseVersion(version)!)
      .sort(compareVersions)
      .at(-1),
    failed: failed && parseVersion(failed.version),
  };
}

export const TOOLS: readonly Tool[] = [
  {
    name: 'golang-migrate',
    columns: ['version', 'dirty', 'sequence'],
    reads: 2,
    orderBy: 'sequence',
    repair: 'migrate force',
    // The last row alone counts. Its version is -1 once everything has been reverted.
    read(rows) {
      const last = rows.at(-1);
      const version = last && parseVersion(last.version);
      return { applied: new Map(), upTo: version, failed: last && isTrue(last.dirty) ? version : undefined };
    },
  },
  {
    name: 'goose',
    columns: ['version_id', 'is_applied', 'tstamp'],
    reads: 2,
    orderBy: 'tstamp, is_applied DESC',
    marker: /^--\s*\+goose\s/m,
    // It records version 0 when it creates the table.
    read: (rows) =>
      replay(rows.filter((row) => row.version_id !== '0').map((row) => [row.version_id, isTrue(row.is_applied)])),
  },
  {
    name: 'dbmate',
    columns: ['version', 'applied', 'ts'],
    reads: 2,
    orderBy: 'ts, applied DESC',
    marker: /^--\s*migrate:up\b/m,
    read: (rows) => replay(rows.map((row) => [row.version, isTrue(row.applied)])),
  },
  {
    name: 'Flyway',
    columns: ['version', 'type', 'script', 'success', 'installed_rank'],
    reads: 4,
    orderBy: 'installed_rank',
    repair: 'flyway repair',
    read: readFlyway,
  },
  {
    // The package on npm.
    name: 'clickhouse-migrations',
    columns: ['version', 'migration_name', 'checksum', 'applied_at'],
    reads: 2,
    orderBy: 'applied_at',
    read: (rows) => replay(rows.map((row) => [row.version, true, row.migration_name])),
  },
  {
    // The package on PyPI.
    name: 'clickhouse-migrations',
    columns: ['version', 'md5', 'script', 'created_at'],
    reads: 1,
    orderBy: 'created_at',
    read: (rows) => replay(rows.map((row) => [row.version, true])),
  },
];

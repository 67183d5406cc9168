import { fingerprint, sameValue, type Values } from './same-value';

/** How a row of ClickHouse departs from its source. */
export type Difference = 'missing' | 'different' | 'extra';

/** What brings one key in step. */
export interface Correction {
  readonly difference: Difference;
  /** The rows to insert, in this order. */
  readonly rows: readonly Values[];
  /** When set, these rows are inserted first, and then all rows of the key are deleted. */
  readonly beforePurge?: readonly Values[];
}

/** Whether a stored row has the wanted values. */
export type Matcher = (stored: Values, wanted: Values) => boolean;

/** How one engine's rows are brought in step. It depends on no history, so it is safe to repeat. */
export interface EngineRule {
  /** Fills the engine's columns in the first row of a key. */
  first(wanted: Values, token: number): void;
  /**
   * The correction for a key that has rows, or nothing when it is in step.
   * @param wanted What the source row maps to, if there is one. The correction may take the object over.
   * @param stored Every row that ClickHouse holds for the key, merged or not.
   */
  correct(
    wanted: Values | undefined,
    stored: readonly Values[],
    matches: Matcher,
    token: number,
  ): Correction | undefined;
}

const NO_ROWS: readonly Values[] = [];

function differenceOf(wanted: Values | undefined, isStored: boolean): Difference {
  if (!isStored) return 'missing';
  return wanted ? 'different' : 'extra';
}

function groupBy(rows: readonly Values[], properties: readonly string[]): Values[][] {
  if (rows.length <= 1) return rows.map((row) => [row]);
  const groups = new Map<string, Values[]>();
  for (const row of rows) {
    const id = fingerprint(properties.map((property) => row[property]));
    if (!groups.get(id)?.push(row)) groups.set(id, [row]);
  }
  return [...groups.values()];
}

const versionOf = (row: Values, property: string): bigint => BigInt(row[property] as bigint | number | string);

function highestVersion(rows: readonly Values[], property: string): bigint {
  return rows.map((row) => versionOf(row, property)).reduce((top, each) => (each > top ? each : top), 0n);
}

/**
 * Versions follow the fencing token, so a late write from a worker that lost its lease is outranked. They also
 * pass what is stored, so a storage that lost its counter does no harm. Each lease has two: markers take the first.
 */
function nextVersion(stored: readonly Values[], property: string, token: number, step: 0 | 1): number | string {
  const fenced = 2 * token;
  const above = stored.length === 0 ? 0n : highestVersion(stored, property) + 1n;
  return above > fenced ? String(above + BigInt(step)) : fenced + step;
}

/** MergeTree: a key is inserted once, and stays as it was. */
export const insertOnce: EngineRule = {
  first: () => undefined,
  correct: (_, stored) =>
    stored.length === 1 ? undefined : { difference: 'different', beforePurge: [], rows: [stored[0]] },
};

/**
 * ReplacingMergeTree replaces only a row with the same sorting key in the same partition. `placement` names the
 * properties that decide both, and a row that moves leaves a delete marker where it was.
 */
export function replace(version: string, isDeleted: string, placement: readonly string[]): EngineRule {
  const isLive = (row: Values): boolean => Number(row[isDeleted]) === 0;
  const newest = (rows: readonly Values[]): Values[] => {
    const top = highestVersion(rows, version);
    return rows.filter((row) => versionOf(row, version) === top);
  };

  const correct: EngineRule['correct'] = (wanted, stored, matches, token) => {
    const live = groupBy(stored, placement).flatMap((place) => newest(place).filter(isLive).slice(0, 1));
    if (!wanted && live.length === 0) return undefined;
    // Different values can give the same sorting key, so the row must outrank the markers of other places too.
    if (wanted && live.length === 1 && newest(stored).every((row) => isLive(row) && matches(row, wanted)))
      return undefined;

    const rows = live
      .filter((row) => !wanted || placement.some((property) => !sameValue(row[property], wanted[property])))
      .map((row): Values => ({ ...row, [version]: nextVersion(stored, version, token, 0), [isDeleted]: 1 }));
    if (wanted) {
      wanted[version] = nextVersion(stored, version, token, 1);
      wanted[isDeleted] = 0;
      rows.push(wanted);
    }
    return { difference: differenceOf(wanted, live.length > 0), rows };
  };
  const first: EngineRule['first'] = (wanted, token) => {
    wanted[version] = nextVersion(NO_ROWS, version, token, 1);
    wanted[isDeleted] = 0;
  };
  return { first, correct };
}

/** The collapsing engines: the stored row is cancelled by a copy with the opposite sign. */
export function collapse(sign: string, version: string | undefined, properties: readonly string[]): EngineRule {
  const contents = properties.filter((property) => property !== sign);

  const correct: EngineRule['correct'] = (wanted, stored, matches, token) => {
    const standing = groupBy(stored, contents)
      .map((same) => ({ row: same[0], net: same.reduce((sum, row) => sum + Number(row[sign]), 0) }))
      .filter(({ net }) => net !== 0);
    const isRegular = standing.length === 0 || (standing.length === 1 && standing[0].net === 1);
    if (isRegular && (standing.length === 0 ? !wanted : wanted && matches(standing[0].row, wanted))) return undefined;

    const cancels = standing.flatMap(({ row, net }) =>
      Array.from({ length: Math.abs(net) }, (): Values => ({ ...row, [sign]: -Math.sign(net) })),
    );
    if (wanted) wanted[sign] = 1;
    if (wanted && version !== undefined) wanted[version] = nextVersion(stored, version, token, 1);
    const rows = wanted ? [wanted] : [];
    const difference = differenceOf(wanted, standing.length > 0);
    // A merge pairs rows by position and not by value, so after a doubled write no further rows can fix the sums
    // for good. The cancel rows are still inserted, for the materialized views that have seen the others.
    return isRegular ? { difference, rows: [...cancels, ...rows] } : { difference, beforePurge: cancels, rows };
  };
  const first: EngineRule['first'] = (wanted, token) => {
    wanted[sign] = 1;
    if (version !== undefined) wanted[version] = nextVersion(NO_ROWS, version, token, 1);
  };
  return { first, correct };
}

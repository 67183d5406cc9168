/** What orders migrations: one number, or the parts of a Flyway version such as `V1.2`. */
export type Version = readonly bigint[];

const FLYWAY = /^v(\d+(?:[._]\d+)*)/i;
/** Diesel's `2024-01-05-093000`, which is one number. */
const DATED = /^\d{4}-\d\d-\d\d-\d{6}/;

export function isFlywayName(stem: string): boolean {
  return FLYWAY.test(stem);
}

/** Reads `7`, `1.2` or `1_2`. Gives undefined for any other text. */
export function parseVersion(text: string): Version | undefined {
  return /^\d+([._]\d+)*$/.test(text) ? text.split(/[._]/).map(BigInt) : undefined;
}

/** The version that a migration's name starts with. */
export function versionOf(stem: string): Version {
  const text = FLYWAY.exec(stem)?.[1] ?? DATED.exec(stem)?.[0].replaceAll('-', '') ?? /^\d*/.exec(stem)![0];
  return parseVersion(text) ?? [0n];
}

/** Part by part, where a missing part is 0. */
export function compareVersions(a: Version, b: Version): number {
  for (let index = 0; index < Math.max(a.length, b.length); index++) {
    const difference = (a[index] ?? 0n) - (b[index] ?? 0n);
    if (difference !== 0n) return difference < 0n ? -1 : 1;
  }
  return 0;
}

/** The same text for versions that compare as equal. */
export function showVersion(version: Version): string {
  return version.join('.').replace(/(\.0)+$/, '');
}

/** The name of the migration after `last`, in the same style. */
export function nextStem(last: string | undefined, words: string): string {
  if (last === undefined) return `0001_${words}`;
  const number = String(versionOf(last)[0] + 1n).padStart(/\d+/.exec(last)![0].length, '0');
  return isFlywayName(last) ? `V${number}__${words}` : `${number}_${words}`;
}

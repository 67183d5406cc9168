import type { Entry, Ledger } from '../history/ledger';

/** Larger numbers are dates or times. */
const LARGEST_COUNT = 9999n;

function gapsIn(entries: readonly Entry[], ledger: Ledger, allowsMissing: boolean): string[] {
  const numbers = entries.map(({ record }) => record.version[0]);
  // Some teams count in tens, to leave room.
  if (numbers.some((number) => number > LARGEST_COUNT) || numbers.every((number) => number % 10n === 0n)) return [];
  return entries.flatMap(({ record }, index) => {
    const [first, last] = [(numbers[index - 1] ?? 0n) + 1n, numbers[index] - 1n];
    if (first > last || ledger.hasRun(record) || (index === 0 && allowsMissing)) return [];
    return `${first === last ? `migration ${first}` : `migrations ${first} to ${last}`} before ${record.name}`;
  });
}

/** Compilers leave `.sql` files out of their output, and nothing else would show that a migration is absent. */
export function warnOfGaps(ledger: Ledger, module: string | undefined, allowsMissing: boolean): void {
  const entries = ledger.entries(module);
  for (const source of new Set(entries.map((entry) => entry.source))) {
    const own = entries.filter((entry) => entry.source === source);
    const gaps = gapsIn(own, ledger, allowsMissing);
    if (gaps.length === 0) continue;
    const advice = source.list
      ? 'If the list is out of date, run `colonnade migration:index`.'
      : 'If a build left out .sql files, have it copy them (in nest-cli.json: "compilerOptions": { "assets": ["**/*.sql"] }), ' +
        'or use the list that `colonnade migration:index` writes.';
    ledger.warn(`${source.list ? 'defineMigrations' : source.path} has no ${gaps.join(', and no ')}. ${advice}`);
  }
}

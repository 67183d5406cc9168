/** A table and all that refer to it, directly or through others: what `TRUNCATE … CASCADE` empties. */
export function withReferrers<Table>(
  truncated: readonly Table[],
  all: readonly Table[],
  targetsOf: (table: Table) => readonly Table[],
): Set<Table> {
  const targets = all.map((table) => [table, targetsOf(table)] as const);
  const emptied = new Set(truncated);
  for (const target of emptied) {
    for (const [table, referred] of targets) if (referred.includes(target)) emptied.add(table);
  }
  return emptied;
}

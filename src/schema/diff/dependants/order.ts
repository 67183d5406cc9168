/** The items, each after those that it needs and otherwise as they were. A cycle is cut where it closes. */
export function inDependencyOrder<Item>(
  items: readonly Item[],
  keyOfItem: (item: Item) => string,
  needs: (item: Item) => Iterable<string>,
): Item[] {
  const byKey = new Map(items.map((item) => [keyOfItem(item), item]));
  const seen = new Set<Item>();
  const ordered: Item[] = [];
  const visit = (item: Item | undefined): void => {
    if (item === undefined || seen.has(item)) return;
    seen.add(item);
    for (const key of needs(item)) visit(byKey.get(key));
    ordered.push(item);
  };
  items.forEach(visit);
  return ordered;
}

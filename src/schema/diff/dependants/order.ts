import { keyOf, type Definition, type ObjectName } from '../../definition/definition';
import { parseName } from '../../definition/parse';
import { piecesOf, valueOf, type Piece } from '../../definition/tokens';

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

/** The table that a Buffer or a Distributed table stands in front of. */
export function tableBehind({ storage }: Definition): ObjectName | undefined {
  const at = ['Buffer', 'Distributed'].indexOf(storage?.engine ?? '');
  const [database, name] = (storage?.args ?? []).slice(at).map((arg) => piecesOf(arg)[0]);
  if (at < 0 || name === undefined) return undefined;
  const isOwnDatabase = ['$db', 'currentDatabase', "''"].includes(database.text);
  return isOwnDatabase ? { name: valueOf(name) } : { database: valueOf(database), name: valueOf(name) };
}

function tablesIn(pieces: readonly Piece[], afterFrom = false): ObjectName[] {
  let isTableList = afterFrom;
  return pieces.flatMap((piece, at): ObjectName[] => {
    const before = pieces[at - 1]?.text ?? '';
    if (/^(FROM|JOIN)$/i.test(before)) isTableList = true;
    else if (/^(WHERE|PREWHERE|BY|SELECT|ARRAY)$/i.test(before)) isTableList = false;
    const first = piece.inner?.[0];
    if (first && /^(dict(Get|Has|IsIn|ionary)|joinGet)/.test(before)) {
      const named = first.kind === 'string' ? piecesOf(valueOf(first)) : piece.inner;
      return [{ name: valueOf(first) }, ...(named.length > 0 ? [parseName(named)] : []), ...tablesIn(piece.inner)];
    }
    if (piece.inner) return tablesIn(piece.inner, /^IN$/i.test(before));
    if (piece.kind === 'string' && /^QUERY$/i.test(before)) return tablesIn(piecesOf(valueOf(piece)));
    const isTable = /^(FROM|JOIN|IN|TABLE)$/i.test(before) || (isTableList && (before === ',' || at === 0));
    return isTable || piece.text === '$db' ? [parseName(pieces.slice(at, at + 3))] : [];
  });
}

/** The objects that have to exist before this one can be created. It may name more than there are. */
export function dependenciesOf(object: Definition, ownDatabase: string): ObjectName[] {
  const { columns, elements, view, dictionary, storage } = object;
  const texts = [
    view?.query,
    view?.refresh,
    dictionary?.source,
    storage?.engine === 'Dictionary' ? `dictionary(${storage.args[0]})` : undefined,
  ];
  const expressions = [...columns.map(({ expression }) => expression), ...elements.map(({ body }) => body)];
  return [
    tableBehind(object) ?? [],
    view?.to ?? [],
    ...[...texts, ...expressions].map((sql) => tablesIn(piecesOf(sql ?? ''))),
  ]
    .flat()
    .map(({ database, name }) => (database === ownDatabase ? { name } : { database, name }));
}

/** Objects in the order in which they can be created. */
export function inCreationOrder<Item>(
  items: readonly Item[],
  objectOf: (item: Item) => Definition,
  ownDatabase: string,
): Item[] {
  const rank = (item: Item): number => {
    const { kind, storage } = objectOf(item);
    // A Merge table finds its tables by a pattern, and a view may read one in a way that no text shows.
    return storage?.engine === 'Merge' ? 1 : kind.endsWith('VIEW') ? 2 : 0;
  };
  return inDependencyOrder(
    items.toSorted((a, b) => rank(a) - rank(b)),
    (item) => keyOf(objectOf(item)),
    (item) => dependenciesOf(objectOf(item), ownDatabase).map(keyOf),
  );
}

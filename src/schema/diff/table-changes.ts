import { quoteName, quoteString } from '../../types/names/quoting';
import { elementSql, settingsSql } from '../definition/ddl';
import { labelOf, type Definition, type ElementDefinition } from '../definition/definition';
import { namesInSql } from '../definition/tokens';
import { alter, type Change, type Comparison } from './change';
import { additions, columnChanges, settingChanges } from './columns/column-changes';
import { matchColumns, type ColumnMatch } from './columns/match';
import { deletingRules, expiryChecks, newRules } from './columns/expiry';
import { sortingKeyExtension } from './copy/needs-copy';

export function findElement({ elements }: Definition, like: ElementDefinition): ElementDefinition | undefined {
  return elements.find(({ kind, name }) => kind === like.kind && name === like.name);
}

/** The indexes, projections and constraints to drop before the columns change, and to add after. */
function elementChanges({ from, to }: Comparison, { kept, dropped }: ColumnMatch): [Change[], Change[]] {
  const isStale = (element: ElementDefinition): boolean => {
    if (findElement(from, element)?.body !== findElement(to, element)?.body) return true;
    // The server changes no column under an index or a projection.
    const usesAll = element.kind === 'PROJECTION' && /^\(\s*SELECT \*/.test(element.body);
    const uses = (name: string): boolean => usesAll || namesInSql(element.body).includes(name);
    const isRenamed = (pair: (typeof kept)[number]): boolean =>
      element.kind === 'PROJECTION' && pair.from.name !== pair.to.name;
    const isTouched = kept.some((pair) => (pair.from.type !== pair.to.type || isRenamed(pair)) && uses(pair.to.name));
    return element.kind !== 'CONSTRAINT' && (isTouched || (usesAll && dropped.length > 0));
  };
  const title = ({ kind, name }: ElementDefinition): string => `the ${kind.toLowerCase()} ${name} of ${labelOf(from)}`;
  return [
    from.elements
      .filter(isStale)
      .map((element) =>
        alter(from, `DROP ${element.kind} IF EXISTS ${quoteName(element.name)}`, `Drop ${title(element)}`),
      ),
    to.elements.filter(isStale).map((element) => {
      const action = `ADD ${elementSql(element).replace(' ', ' IF NOT EXISTS ')}`;
      return alter(from, action, `Add ${title(element)}`, {
        isLate: element.kind === 'PROJECTION' && dropped.length > 0,
      });
    }),
  ];
}

export function commentChanges({ from, to }: Comparison): Change[] {
  if (from.comment === to.comment) return [];
  const action = `MODIFY COMMENT ${quoteString(to.comment ?? '')}`;
  return [alter(from, action, `Change the comment of ${labelOf(from)}`, { isLocal: true })];
}

function storageChanges(comparison: Comparison, { added }: ColumnMatch): Change[] {
  const table = comparison.from;
  const [from, to, label] = [table.storage!, comparison.to.storage!, labelOf(table)];
  const changes: Change[] = [];
  if (from.sampleBy !== to.sampleBy) {
    const action = to.sampleBy ? `MODIFY SAMPLE BY ${to.sampleBy}` : 'REMOVE SAMPLE BY';
    changes.push(alter(table, action, `Change the sampling key of ${label}`));
  }
  if (to.ttl && from.ttl !== to.ttl) {
    const rules = newRules(from.ttl, to.ttl);
    const loses = rules.length > 0 ? 'Rows that have expired under the new TTL are deleted.' : undefined;
    // The server would apply every rule at once, the deleting ones that stay included.
    const isDeferred = rules.length === 0 && deletingRules(to.ttl).length > 0;
    const action = `MODIFY TTL ${to.ttl}${isDeferred ? ' SETTINGS materialize_ttl_after_modify = 0' : ''}`;
    changes.push(
      ...expiryChecks(rules, added, comparison),
      alter(table, action, `Change the TTL of ${label}`, { loses }),
    );
  } else if (from.ttl && !to.ttl) changes.push(alter(table, 'REMOVE TTL', `Remove the TTL of ${label}`));
  return changes;
}

/** The ALTERs for a table that needs no copy. */
export function tableChanges(comparison: Comparison): Change[] {
  const { from, to } = comparison;
  const label = labelOf(from);
  const match = matchColumns(comparison);
  const [drops, adds] = elementChanges(comparison, match);
  const [set, reset] = settingChanges(from.storage!.settings, to.storage!.settings);
  const setting = (action: string): Change => alter(from, action, `Change the settings of ${label}`, { isLocal: true });
  // Only the statement that adds a column can put it in the sorting key.
  const extension = from.storage!.orderBy === to.storage!.orderBy ? [] : sortingKeyExtension(comparison)!;
  const sorted = match.added.filter(({ name }) => extension.includes(name));
  const actions = [
    ...additions(sorted, comparison).map(({ action }) => action),
    `MODIFY ORDER BY ${to.storage!.orderBy}`,
  ];
  const others = match.added.filter((column) => !sorted.includes(column));
  const unsorted = { ...to, columns: to.columns.filter((column) => !sorted.includes(column)) };
  return [
    ...drops,
    // A setting may be what allows a projection or a TTL.
    ...(set.size > 0 ? [setting(`MODIFY SETTING ${settingsSql(set)}`)] : []),
    ...columnChanges({ ...match, added: others }, { ...comparison, to: unsorted }),
    ...(sorted.length > 0
      ? [alter(from, actions.join(', '), `Add ${extension.join(', ')} to the sorting key of ${label}`)]
      : []),
    ...adds,
    ...storageChanges(comparison, match),
    ...(reset.length > 0 ? [setting(`RESET SETTING ${reset.join(', ')}`)] : []),
    ...commentChanges(comparison),
  ];
}

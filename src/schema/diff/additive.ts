import { isLosslessChange } from '../../types/widening';
import { isStored, type ColumnDefinition, type Definition } from '../definition/definition';
import type { Comparison } from './change';
import { lossIn } from './columns/column-changes';
import { matchColumns } from './columns/match';
import { newRules } from './columns/expiry';
import { columnCopyReason, isFixedSetting, sortingKeyExtension } from './copy/needs-copy';
import { unmaterializedLoss } from './columns/materialize-defaults';
import { findElement } from './table-changes';

/**
 * As much of the declared table as can be reached in place, with nothing dropped, narrowed or expired.
 *
 * @param held The columns that stay as they are, apart from their names, or that are not added.
 */
export function additivePart(comparison: Comparison, held: ReadonlySet<string>): Definition {
  const { from, to } = comparison;
  const [live, declared] = [from.storage!, to.storage!];
  const { kept, dropped } = matchColumns(comparison);
  const safe = new Map<ColumnDefinition, ColumnDefinition>();
  for (const pair of kept) {
    // A table that stores nothing would still read and write through the narrower type.
    const narrows = isStored(pair.from) && !isLosslessChange(pair.from.type, pair.to.type);
    const loss = lossIn(pair, from) ?? unmaterializedLoss(pair, comparison);
    const isHeld = narrows || held.has(pair.to.name) || (loss ?? columnCopyReason(pair, comparison));
    const { name, renamedFrom, ttl } = pair.to;
    safe.set(pair.to, isHeld ? { ...pair.from, name, renamedFrom } : { ...pair.to, ttl: ttl && pair.from.ttl });
  }
  const settings = [...declared.settings].filter(([name]) => !isFixedSetting(name, comparison));
  const extendsKey = sortingKeyExtension(comparison) !== undefined;
  return {
    ...to,
    columns: [...to.columns.flatMap((column) => safe.get(column) ?? (held.has(column.name) ? [] : column)), ...dropped],
    elements: [...to.elements, ...from.elements.filter((element) => !findElement(to, element))],
    storage: {
      ...live,
      ...(extendsKey && { orderBy: declared.orderBy, primaryKey: declared.primaryKey }),
      sampleBy: live.orderBy === declared.orderBy ? (declared.sampleBy ?? live.sampleBy) : live.sampleBy,
      ttl: newRules(live.ttl, declared.ttl).length > 0 ? live.ttl : declared.ttl,
      settings: new Map([...live.settings, ...settings]),
    },
  };
}

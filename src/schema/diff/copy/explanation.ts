import { labelOf, type Definition, type ObjectName } from '../../definition/definition';
import { matchesPattern, referencesOf } from '../../definition/references';
import { keyParts } from '../../definition/tokens';
import type { Comparison } from '../change';
import { lossIn } from '../columns/column-changes';
import { deletingRules, newRules, unfilledInputs } from '../columns/expiry';
import { isConverted, matchColumns } from '../columns/match';
import { canonical } from '../compare/canonical';
import type { Graph } from '../dependants/graph';
import { overwrites } from '../dependants/materialized-views';
import { keepsKeysApart, mergeKind, readingOf } from './rows';

export const keptLabel = ({ name }: ObjectName): string => `colonnade_old_${name}_<time>`;

/** The objects that find their tables by a pattern, and would find the one that a copy keeps. */
export function keptTableWarnings(table: Definition, graph: Graph): string[] {
  const name = keptLabel(table).replace('<time>', '20000101000000000');
  return graph
    .all()
    .filter((object) =>
      referencesOf(object).patterns.some(
        (pattern) => graph.nameOf({ ...pattern, name }).database === table.database && matchesPattern(pattern, name),
      ),
    )
    .map(
      (object) =>
        `The pattern of ${labelOf(object)} matches the name of the old table too, so it reads those rows twice until you drop that table. Start the pattern with ^.`,
    );
}

/** How the new table comes to have fewer rows, or FINAL more. */
function mergedRows(comparison: Comparison): string[] {
  const { from, to } = comparison;
  const [before, after] = [mergeKind(from), mergeKind(to)];
  const sentences: string[] = [];
  if (after !== '' && (before === '' || !keepsKeysApart(comparison))) {
    sentences.push(
      `Rows that have the same key under ${to.storage!.orderBy} merge into one row, though they are apart in the old table.`,
    );
  }
  const sorted = keyParts(from.storage!.orderBy).map((part) => canonical(part));
  const spansPartitions = keyParts(from.storage!.partitionBy).some((part) => !sorted.includes(canonical(part)));
  const reading = readingOf(comparison);
  if (spansPartitions && reading === 'final') {
    sentences.push('It copies what FINAL reads: of rows with the same key in several partitions, only one is copied.');
  } else if (spansPartitions && /^(Summing|Aggregating)$/.test(before)) {
    sentences.push('Each partition keeps its own totals. FINAL adds them up only where the new key is the same.');
  }
  return sentences;
}

function expiredRows(comparison: Comparison): string[] {
  const { from, to } = comparison;
  const { kept, added } = matchColumns(comparison);
  const ttls = [...deletingRules(to.storage?.ttl), ...kept.flatMap((pair) => pair.to.ttl ?? [])];
  const unfilled = unfilledInputs(ttls.join(), added, to).map(({ name }) => name);
  const expiring = kept.filter((pair) => pair.to.ttl && pair.to.ttl !== pair.from.ttl).map((pair) => pair.to.name);
  return [
    newRules(from.storage!.ttl, to.storage?.ttl).length > 0 && 'Rows that have expired under the new TTL are deleted.',
    expiring.length > 0 && `Values of ${expiring.join(', ')} that have expired under the new TTL are deleted.`,
    unfilled.length > 0 &&
      `A TTL reads ${unfilled.join(', ')}, which the copy does not fill. Add that to the INSERT, or what it copies may expire at once.`,
  ].filter((sentence) => sentence !== false);
}

/** Why a table is copied, and all that its rows may lose on the way. */
export function explainCopy(comparison: Comparison, reasons: readonly string[], copiesRows: boolean): string {
  const { from, wanted, warnings = [] } = comparison;
  const { kept, dropped } = matchColumns(comparison);
  const copying = (): string[] => [
    'This plan copies its rows into a new table and swaps the two. Stop writes first: rows that arrive meanwhile are not copied.',
    ...(dropped.length > 0 ? [`Not copied: ${dropped.map(({ name }) => name).join(', ')}.`] : []),
    ...kept.flatMap((pair) => (isConverted(pair, from) ? [] : (lossIn(pair, from) ?? []))),
    ...mergedRows(comparison),
    ...expiredRows(comparison),
  ];
  return [
    `ClickHouse cannot change ${labelOf(from)} in place: ${reasons.join('; ')}.`,
    ...(copiesRows ? copying() : ['This plan puts a new one in its place, and copies no rows.']),
    ...[overwrites(wanted, from) ?? []].flat(),
    `The old table is kept as ${keptLabel(from)}, for you to drop.`,
    ...warnings,
  ].join(' ');
}

import { createHash } from 'node:crypto';
import { quoteName, quoteString } from '../../../types/names/quoting';
import type { Destination } from '../../declare/declaration';
import { createSql, nameSql } from '../../definition/ddl';
import { holdsRows, isMergeTree, isReplicated, isStored, labelOf } from '../../definition/definition';
import type { Definition, ObjectName } from '../../definition/definition';
import { create, drop, statement, type Change, type Comparison } from '../change';
import { lossIn } from '../columns/column-changes';
import { matchColumns } from '../columns/match';
import { convertedSql } from '../columns/conversion';
import { deletingRules, unfilledInputs } from '../columns/expiry';
import { overwrites } from '../dependants/materialized-views';

const keptSql = ({ database }: ObjectName): string => `${database === undefined ? '$db' : quoteName(database)}.$kept`;
const keptLabel = ({ name }: ObjectName): string => `colonnade_old_${name}_<time>`;

/** A plain table like `model`, under a name of our own and with a Keeper path that no other table has. */
function stagingTable(model: Definition, replaced: Definition): Definition {
  const { replica } = model.storage!;
  const suffix = createHash('sha256').update(createSql(replaced)).digest('hex').slice(0, 8);
  const path = replica && `${replica[0].replaceAll('{table}', () => model.name)}_${suffix}`;
  return {
    ...model,
    kind: 'TABLE',
    view: undefined,
    name: `colonnade_new_${model.name}`,
    storage: { ...model.storage!, replica: replica && [path!, replica[1]] },
  };
}

function stopIf(condition: string, message: string, { features }: Destination): string {
  return `throwIf(${condition}${features.has('modernDdl') ? `, ${quoteString(message)}` : ''})`;
}

/** Dictionaries depend on a table by its name, and get a table of that name back. */
function renameSql(renames: string, { features }: Destination): string {
  const isChecked = features.hasSetting('check_table_dependencies');
  return `RENAME TABLE ${renames}${isChecked ? ' SETTINGS check_table_dependencies = 0' : ''}`;
}

/** Copies the columns that both tables have. It refuses to add to the rows of an attempt that failed. */
function copy(from: Definition, to: Definition, destination: Destination): Change {
  // MATERIALIZED values are copied, not computed again: their inputs may have been ephemeral, or the time.
  const copied = matchColumns({ from, to }).kept.filter(
    (pair) => pair.from.defaultKind !== 'EPHEMERAL' && isStored(pair.to),
  );
  const hasComputed = copied.some((pair) => pair.to.defaultKind === 'MATERIALIZED');
  const names = copied.map((pair) => quoteName(pair.to.name));
  const values = copied.map((pair) => convertedSql(pair.from.name, pair.from.type, pair.to.type));
  // An old server cannot read a Log table while it writes to it.
  const canCheck = destination.features.has('modernDdl') || isMergeTree(to.storage?.engine);
  const retry = `${labelOf(to)} has the rows of an earlier attempt. Truncate it, and run this again.`;
  const isFile = [from, to].some(({ storage }) => storage?.engine === 'File');
  const settings = [
    ...(hasComputed ? ['insert_allow_materialized_columns = 1'] : []),
    ...(destination.features.has('modernDdl') ? ['max_partitions_per_insert_block = 0'] : []),
    // A File table has no file until its first insert.
    ...(isFile && destination.features.hasSetting('engine_file_empty_if_not_exists')
      ? ['engine_file_empty_if_not_exists = 1']
      : []),
    ...(isReplicated(to) ? ['insert_deduplicate = 0'] : []),
  ];
  const sql = [
    `INSERT INTO ${nameSql(to)} (${names.join(', ')})`,
    `SELECT ${values.join(', ')} FROM ${nameSql(from)}`,
    ...(canCheck ? [`WHERE NOT ${stopIf(`(SELECT count() FROM ${nameSql(to)}) > 0`, retry, destination)}`] : []),
    ...(settings.length > 0 ? [`SETTINGS ${settings.join(', ')}`] : []),
  ];
  return {
    ...statement(sql.join('\n'), `Copy the rows of ${labelOf(from)} to ${labelOf(to)}`),
    replicated: isReplicated(to),
  };
}

/** The copy runs on one host. This stops the plan while another has rows that have not been copied. */
function shardCheck(from: Definition, to: Definition, destination: Destination): Change[] {
  const { cluster, features } = destination;
  if (cluster === undefined) return [];
  const rowsOf = ({ name }: ObjectName): string => `sumIf(rows, table = ${quoteString(name)})`;
  const parts = `${features.has('modernDdl') ? 'clusterAllReplicas' : 'cluster'}(${quoteString(cluster)}, system, parts)`;
  const message = `A host has not copied its rows to ${labelOf(to)}. Run the INSERT there, or wait for its replica.`;
  // Only the outer query runs in this database.
  const sql =
    `SELECT ${stopIf('count() > 0', message, destination)} AS some_host_has_not_copied_its_rows FROM (\n` +
    `SELECT database, hostName() AS host, splitByString('/data/', path)[1] AS folder FROM ${parts} WHERE active\n` +
    `GROUP BY database, host, folder HAVING ${rowsOf(from)} > 0 AND ${rowsOf(to)} = 0\n` +
    `) WHERE database = ${from.database === undefined ? 'currentDatabase()' : quoteString(from.database)}`;
  return [statement(sql, `Check that every host has copied ${labelOf(from)}`)];
}

function copies(from: Definition, to: Definition, destination: Destination): Change[] {
  return [copy(from, to, destination), ...shardCheck(from, to, destination)];
}

function explain(comparison: Comparison, reasons: readonly string[], copiesRows: boolean): string {
  const { from } = comparison;
  const { kept, added, dropped } = matchColumns(comparison);
  const ttls = [...deletingRules(comparison.to.storage?.ttl), ...kept.flatMap(({ to }) => to.ttl ?? [])];
  const unfilled = unfilledInputs(ttls.join(), added, comparison.to).map(({ name }) => name);
  const plan = copiesRows
    ? 'This plan copies its rows into a new table and swaps the two. Stop writes first: rows that arrive meanwhile are not copied.'
    : 'This plan puts a new one in its place, and copies no rows.';
  return [
    `ClickHouse cannot change ${labelOf(from)} in place: ${reasons.join('; ')}.`,
    plan,
    ...(copiesRows && dropped.length > 0 ? [`Not copied: ${dropped.map(({ name }) => name).join(', ')}.`] : []),
    ...(copiesRows ? kept.flatMap((pair) => lossIn(pair, from) ?? []) : []),
    ...(copiesRows && unfilled.length > 0
      ? [
          `A TTL reads ${unfilled.join(', ')}, which the copy does not fill. Add that to the INSERT, or what it copies may expire at once.`,
        ]
      : []),
    ...[overwrites(comparison.wanted, from) ?? []].flat(),
    `The old table is kept as ${keptLabel(from)}, for you to drop.`,
  ].join(' ');
}

function swap({ from, wanted, destination }: Comparison, copiesRows: boolean): Change[] {
  const next = stagingTable(wanted, from);
  const sql = renameSql(`${nameSql(from)} TO ${keptSql(from)}, ${nameSql(next)} TO ${nameSql(from)}`, destination);
  return [
    { ...create(next), sql: createSql(next, 'fail') },
    ...(copiesRows ? copies(from, next, destination) : []),
    statement(sql, `Swap ${labelOf(next)} in, and keep the old table as ${keptLabel(from)}`),
  ];
}

/** A view that is kept would go on taking inserts, so its rows wait in a plain table while it is replaced. */
function replaceView({ from, wanted, destination }: Comparison, copiesRows: boolean): Change[] {
  const old = stagingTable(from, from);
  return [
    { ...create(old), sql: createSql(old, 'fail') },
    ...copies(from, old, destination),
    drop(from, destination),
    create(wanted),
    ...(copiesRows ? [copy(old, wanted, destination)] : []),
    statement(`RENAME TABLE ${nameSql(old)} TO ${keptSql(from)}`, `Keep the old rows as ${keptLabel(from)}`),
  ];
}

/** The plan for a change that ALTER cannot make. It keeps the old rows, and each of its steps counts as destructive. */
export function rebuild(comparison: Comparison, reasons: readonly string[]): Change[] {
  const { from, wanted } = comparison;
  // The rows of a Set cannot be read.
  const copiesRows =
    holdsRows(from) && holdsRows(wanted) && from.storage!.engine !== 'Set' && matchColumns(comparison).kept.length > 0;
  // A materialized view would follow its source to the new name. One that is attached afresh looks the name up.
  const withoutReaders = (steps: Change[]): Change[] => {
    const toggle = (verb: 'Detach' | 'Attach'): Change[] =>
      (comparison.readers ?? []).map((view) =>
        statement(`${verb.toUpperCase()} TABLE ${nameSql(view)}`, `${verb} the materialized view ${labelOf(view)}`),
      );
    const at = steps.findIndex(({ sql }) => sql.startsWith(`RENAME TABLE ${nameSql(from)} `));
    return at < 0 ? steps : [...steps.slice(0, at), ...toggle('Detach'), ...steps.slice(at), ...toggle('Attach')];
  };
  const steps = (): Change[] => {
    if (from.kind !== 'TABLE') return replaceView(comparison, copiesRows);
    if (wanted.kind === 'TABLE' && holdsRows(wanted)) return swap(comparison, copiesRows);
    const old = { ...from, name: `colonnade_new_${from.name}` };
    return [
      statement(
        renameSql(`${nameSql(from)} TO ${nameSql(old)}`, comparison.destination),
        `Move ${labelOf(from)} aside`,
      ),
      create(wanted),
      ...(copiesRows ? [copy(old, wanted, comparison.destination)] : []),
      statement(`RENAME TABLE ${nameSql(old)} TO ${keptSql(from)}`, `Keep the old table as ${keptLabel(from)}`),
    ];
  };
  return withoutReaders(steps()).map((change, index) => ({
    ...change,
    operation: 'alterTable',
    destructive: true,
    explanation: index === 0 ? explain(comparison, reasons, copiesRows) : undefined,
  }));
}

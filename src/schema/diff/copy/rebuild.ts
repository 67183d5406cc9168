import { createHash } from 'node:crypto';
import { quoteName, quoteString } from '../../../types/names/quoting';
import type { Destination } from '../../declare/declaration';
import { createSql, nameSql } from '../../definition/ddl';
import { holdsRows, isMergeTree, isReplicated, isStored, labelOf } from '../../definition/definition';
import type { Definition, ObjectName } from '../../definition/definition';
import { renameColumns } from '../../definition/localize';
import { create, drop, renameSql, statement, toggleView, type Change, type Comparison } from '../change';
import { checkedConversion, convertedSql } from '../columns/conversion';
import { isConverted, matchColumns } from '../columns/match';
import { renamesOf } from '../columns/renames';
import { explainCopy, keptLabel } from './explanation';
import { deletionMarks, readingOf, readingSql } from './rows';

const keptSql = ({ database }: ObjectName): string => `${database === undefined ? '$db' : quoteName(database)}.$kept`;

/** A plain table like `model`, under a name of our own and with a Keeper path that no other table has. */
function stagingTable(model: Definition, replaced: Definition): Definition {
  const { replica } = model.storage!;
  const suffix = createHash('sha256').update(createSql(replaced)).digest('hex').slice(0, 8);
  const isUnique = replica?.[0].includes('{uuid}');
  const path = replica && (isUnique ? replica[0] : `${replica[0].replaceAll('{table}', () => model.name)}_${suffix}`);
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

/** Copies the columns that both tables have. It refuses to add to the rows of an attempt that failed. */
function copy(from: Definition, to: Definition, destination: Destination): Change[] {
  const isModern = destination.features.has('modernDdl');
  // MATERIALIZED values are copied, not computed again: their inputs may have been ephemeral, or the time.
  const copied = matchColumns({ from, to }).kept.filter(
    (pair) => pair.from.defaultKind !== 'EPHEMERAL' && isStored(pair.to),
  );
  const hasComputed = copied.some((pair) => pair.to.defaultKind === 'MATERIALIZED');
  const names = copied.map((pair) => quoteName(pair.to.name));
  // A `convert` may call a renamed column by either name.
  const isFree = (name: string): boolean => !from.columns.some((column) => column.name === name);
  const formerNames = new Map([...renamesOf(to, from)].flatMap(([old, name]) => (isFree(name) ? [[name, old]] : [])));
  const values = copied.map((pair) =>
    isConverted(pair, from)
      ? checkedConversion(renameColumns(pair.to.convert!, formerNames), pair.to.type)
      : convertedSql(pair.from.name, pair.from.type, pair.to.type),
  );
  const wanted = readingOf({ from, to });
  // An old server has neither FINAL by partition nor the places of rows.
  const isPartitioned = from.storage!.partitionBy !== undefined;
  const isLatest = /(Replacing|Collapsing)MergeTree$/.test(from.storage!.engine);
  const fallback = isLatest || (wanted === 'merged' && !isPartitioned) ? 'final' : 'stored';
  const reading = isModern ? wanted : fallback;
  const source = readingSql(from, reading);
  // An old server cannot read a Log table while it writes to it.
  const canCheck = isModern || isMergeTree(to.storage?.engine);
  const retry = `${labelOf(to)} has the rows of an earlier attempt. Truncate it, and run this again.`;
  const isFile = [from, to].some(({ storage }) => storage?.engine === 'File');
  const settings = [
    ...(hasComputed ? ['insert_allow_materialized_columns = 1'] : []),
    ...(isModern ? ['max_partitions_per_insert_block = 0', ...source.settings] : []),
    // A File table has no file until its first insert.
    ...(isFile && destination.features.hasSetting('engine_file_empty_if_not_exists')
      ? ['engine_file_empty_if_not_exists = 1']
      : []),
    // Equal blocks of the old table are rows of their own.
    ...(isReplicated(to) || to.storage?.settings.has('non_replicated_deduplication_window')
      ? ['insert_deduplicate = 0']
      : []),
  ];
  const insert = (clauses: string[], more: string[], description: string): Change => {
    const all = [...settings, ...more];
    const sql = [
      `INSERT INTO ${nameSql(to)} (${names.join(', ')})`,
      `SELECT ${values.join(', ')}`,
      ...clauses,
      ...(all.length > 0 ? [`SETTINGS ${all.join(', ')}`] : []),
    ];
    return { ...statement(sql.join('\n'), description), replicated: isReplicated(to) };
  };
  const check = `WHERE NOT ${stopIf(`(SELECT count() FROM ${nameSql(to)}) > 0`, retry, destination)}`;
  const marks = deletionMarks({ from, to }, reading);
  const what = `of ${labelOf(from)} to ${labelOf(to)}`;
  return [
    insert([`FROM ${source.from}`, ...(canCheck ? [check] : []), ...source.order], [], `Copy the rows ${what}`),
    ...(marks === undefined
      ? []
      : [
          insert(
            [`FROM ${nameSql(from)}`, `WHERE ${marks}`],
            ['transform_null_in = 1', 'final = 0'],
            `Copy the deletion marks ${what}`,
          ),
        ]),
  ];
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
  return [...copy(from, to, destination), ...shardCheck(from, to, destination)];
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
    ...(copiesRows ? copy(old, wanted, destination) : []),
    statement(`RENAME TABLE ${nameSql(old)} TO ${keptSql(from)}`, `Keep the old rows as ${keptLabel(from)}`),
  ];
}

/** The plan for a change that ALTER cannot make. It keeps the old rows, and each of its steps counts as destructive. */
export function rebuild(comparison: Comparison, reasons: readonly string[]): Change[] {
  const { from, wanted } = comparison;
  // The rows of a Set cannot be read.
  const copiesRows =
    holdsRows(from) && holdsRows(wanted) && from.storage!.engine !== 'Set' && matchColumns(comparison).kept.length > 0;
  // A materialized view would follow its source to the new name.
  const withoutReaders = (steps: Change[]): Change[] => {
    const toggle = (verb: 'Detach' | 'Attach'): Change[] =>
      (comparison.readers ?? []).map((view) => toggleView(verb, view));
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
      ...(copiesRows ? copy(old, wanted, comparison.destination) : []),
      statement(`RENAME TABLE ${nameSql(old)} TO ${keptSql(from)}`, `Keep the old table as ${keptLabel(from)}`),
    ];
  };
  return withoutReaders(steps()).map((change, index) => ({
    ...change,
    operation: 'alterTable',
    destructive: true,
    explanation: index === 0 ? explainCopy(comparison, reasons, copiesRows) : undefined,
  }));
}

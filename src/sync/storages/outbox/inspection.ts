import { locationOf } from '../../postgres/location';
import { selectText, type PostgresQueryable } from '../../postgres/pool';
import { quoteTable } from '../../postgres/quoting';
import { fromStored, toStored } from '../../stored-format';
import type { CapturedTable, CaptureState } from '../storage';
import { standsAlone, STATEMENT_TRIGGERS, treeOf, type OutboxSchema } from './schema';

/** The source table, a partition of it or a table that inherits from it. */
interface Member {
  readonly oid: string;
  readonly isPartition: boolean;
  /** Changes when the table is truncated. */
  readonly file: string;
  /** Whether it became a partition after it was created. */
  readonly wasAttached: boolean;
  /** By the end of each trigger's name: whether it is enabled, and a stamp that changes whenever that does. */
  readonly triggers: Readonly<Record<string, readonly [enabled: string, stamp: string]>> | null;
}

interface Found {
  readonly root: string | null;
  readonly location: string | null;
  readonly standsAlone: boolean | null;
  readonly body: string | null;
  readonly members: readonly Member[] | null;
}

interface Mark {
  readonly root: string | null;
  readonly isCaptured: boolean;
  readonly isCurrent: boolean;
  readonly triggers: string;
  readonly partitions: Readonly<Record<string, string>>;
}

export interface Inspection {
  readonly exists: boolean;
  /** Whether installing would change nothing. Triggers of an earlier version capture, but are not current. */
  readonly isCurrent: boolean;
  readonly state: Omit<CaptureState, 'isUsed'>;
}

const QUERY = `${treeOf('to_regclass($1)::oid')},
  routine AS (SELECT pg_proc.oid, prosrc FROM pg_proc JOIN pg_namespace ON pg_namespace.oid = pronamespace
    WHERE nspname = $2 AND proname = $3::text)
  SELECT json_build_object('root', to_regclass($1)::oid::text, 'location', ${locationOf('$1')},
    'standsAlone', ${standsAlone('to_regclass($1)')}, 'body', (SELECT prosrc FROM routine),
    'members', json_agg(json_build_object('oid', tree.oid::text, 'file', relfilenode::text,
      'isPartition', relispartition AND tree.oid <> to_regclass($1),
      'wasAttached', EXISTS (SELECT FROM pg_inherits, pg_type
        WHERE inhrelid = tree.oid AND pg_type.oid = reltype AND NOT pg_inherits.xmin = pg_type.xmin),
      'triggers', (SELECT json_object_agg(substr(tgname, length($3::text) + 1), ARRAY[tgenabled::text, oid || '/' || xmin] ORDER BY tgname)
        FROM pg_trigger WHERE tgrelid = tree.oid AND tgfoid = (SELECT oid FROM routine))) ORDER BY tree.oid))::text AS found
  FROM tree JOIN pg_class ON pg_class.oid = tree.oid WHERE relkind <> 'f'`;

const stampsOf = ({ triggers }: Member): string => Object.values(triggers ?? {}).join();

/** Reads from the catalogue whether a table's triggers see every write, and what has happened to them since a mark. */
export async function inspectTriggers(
  queryable: PostgresQueryable,
  schema: OutboxSchema,
  outboxSchema: string,
  table: CapturedTable,
  previous?: string,
): Promise<Inspection> {
  const { name, body, rowBody } = schema.describeTriggers(table);
  const [row] = await selectText(queryable, QUERY, [quoteTable(table), outboxSchema, name]);
  const found = JSON.parse(row.found) as Found;
  const members = found.members ?? [];

  const fires = ({ triggers }: Member, suffix: string, when = 'A'): boolean => triggers?.[suffix]?.[0] === when;
  const hasBody = found.body?.includes(body) === true;
  const byRow =
    found.body?.includes(rowBody) === true &&
    members.every((member) => fires(member, '') && (member.isPartition || fires(member, '_truncate')));
  const byStatement =
    hasBody &&
    members.every(
      (member) =>
        fires(member, '', 'R') && ['_truncate', ...Object.keys(STATEMENT_TRIGGERS)].every((end) => fires(member, end)),
    );
  const partitions = members.filter(({ isPartition }) => isPartition);
  const mark: Mark = {
    root: found.root,
    isCaptured: members.length > 0 && (byRow || (byStatement && found.standsAlone === true)),
    isCurrent: members.length > 0 && (found.standsAlone ? byStatement : byRow && hasBody),
    triggers: members.flatMap((member) => (member.isPartition ? [] : [stampsOf(member)])).join(),
    partitions: Object.fromEntries(partitions.map((member) => [member.oid, `${member.file} ${stampsOf(member)}`])),
  };

  const before = previous === undefined ? undefined : fromStored<Mark>(previous, 'The mark of the triggers');
  const attached = partitions.filter(({ oid, wasAttached }) => wasAttached && before && !(oid in before.partitions));
  const gap = before && (gapBetween(before, mark) ?? (await gapFromAttached(queryable, attached)));
  return {
    exists: found.root !== null,
    isCurrent: mark.isCurrent,
    state: {
      isCaptured: mark.isCaptured,
      mark: toStored(mark),
      gap: gap && `${quoteTable(table)} ${gap}`,
      location: found.location ?? undefined,
    },
  };
}

function gapBetween(before: Mark, now: Mark): string | undefined {
  if (!before.isCaptured) return now.isCaptured ? 'was without its triggers for a time' : undefined;
  if (before.root !== now.root) return 'was dropped or replaced';
  if (!now.isCaptured) return 'has lost a trigger, or has gained a child or a parent';
  // An upgrade replaces the triggers in one transaction.
  if (!before.isCurrent && now.isCurrent) return undefined;
  if (before.triggers !== now.triggers) return 'had its triggers disabled or replaced, or its children changed';
  const isTouched = Object.entries(before.partitions).some(([oid, stamp]) => now.partitions[oid] !== stamp);
  return isTouched ? 'had a partition dropped, detached, truncated or rewritten' : undefined;
}

async function gapFromAttached(queryable: PostgresQueryable, attached: readonly Member[]): Promise<string | undefined> {
  if (attached.length === 0) return undefined;
  const text = 'SELECT FROM unnest($1::oid[]) AS attached WHERE pg_relation_size(attached) > 0';
  const filled = await selectText(queryable, text, [attached.map(({ oid }) => oid)]);
  return filled.length > 0 ? 'had a partition attached that has rows' : undefined;
}

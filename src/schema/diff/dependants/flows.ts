import { QueryError } from '../../../errors/errors';
import { quoteName } from '../../../types/names/quoting';
import { isLosslessChange } from '../../../types/widening';
import { nameSql } from '../../definition/ddl';
import { isStored, keyOf, labelOf } from '../../definition/definition';
import type { ColumnDefinition, Definition, ObjectName } from '../../definition/definition';
import { referencesIn, sourceQuery } from '../../definition/references';
import { namesInSql } from '../../definition/tokens';
import type { Describe, ResultColumns } from '../../live/describe';
import { isNullable } from '../columns/conversion';
import { canonicalType } from '../compare/canonical-type';
import { withEmptyTables } from './empty-tables';
import type { Graph } from './graph';
import { outputsOf } from './select-list';

/** One way in which an object makes values pass from some tables into the columns of another, or into its own. */
export interface Flow {
  /** Tells it from the object's other flows. */
  readonly role: 'read' | 'write' | 'compute';
  readonly object: Definition;
  /** What gives the values. Without one, they are the columns of the only source. */
  readonly query?: string;
  readonly sources: readonly ObjectName[];
  readonly destination: ObjectName;
  /** The destination's columns that take part. */
  readonly columns: readonly ColumnDefinition[];
}

/** What a flow's sources give. */
export interface Result {
  readonly types: ResultColumns;
  /** Whether it has every column. Otherwise it has those that the query's text passes on as they are. */
  readonly isExact: boolean;
  /** Whether the query reads a column that no source has. */
  readonly isBroken?: boolean;
}

/** Something that keeps a flow from delivering its values whole. */
export type Mismatch =
  | { readonly kind: 'noObject'; readonly object: ObjectName; readonly column?: undefined }
  | { readonly kind: 'noAttribute'; readonly object: ObjectName; readonly column: string }
  /** The sources lack a column that is read, or the destination one that is written. */
  | { readonly kind: 'unread' | 'unwritten'; readonly column: string }
  | {
      readonly kind: 'narrow' | 'notNullable';
      readonly column: string;
      readonly given: string;
      readonly taken: string;
    };

const UNKNOWN_IDENTIFIER = 47;

const isInserted = ({ defaultKind }: ColumnDefinition): boolean => defaultKind !== 'ALIAS';

/** Every flow that an object causes. */
export function flowsOf(object: Definition, graph: Graph): Flow[] {
  const { kind, view, storage, columns } = object;
  const ofQuery = (role: Flow['role'], query: string, destination: ObjectName, taken: Flow['columns']): Flow => {
    return { role, object, query, sources: graph.resolve(referencesIn(query)), destination, columns: taken };
  };
  if (kind === 'MATERIALIZED VIEW') {
    const target = view!.to ?? object;
    return [ofQuery('write', view!.query, target, graph.get(target)?.columns.filter(isInserted) ?? [])];
  }
  const query = view?.query ?? sourceQuery(object);
  if (kind !== 'TABLE') return query === undefined ? [] : [ofQuery('read', query, object, columns)];

  const computed = columns.flatMap((column) => {
    const select = `SELECT ${column.expression} AS ${quoteName(column.name)} FROM ${nameSql(object)}`;
    return column.expression === undefined ? [] : [ofQuery('compute', select, object, [column])];
  });
  const read = (source: ObjectName): Flow => {
    return { role: 'read', object, sources: [source], destination: object, columns: columns.filter(isStored) };
  };
  const behind = graph.behind(object);
  if (behind) {
    const taken = graph.get(behind)?.columns.filter(isInserted) ?? [];
    return [
      read(behind),
      { role: 'write', object, sources: [object], destination: behind, columns: taken },
      ...computed,
    ];
  }
  if (storage?.engine !== 'Merge' && storage?.engine !== 'Dictionary') return computed;
  return [...graph.dependenciesOf({ ...object, columns: [] }).map(read), ...computed];
}

/** The server's answer where it has one. It has none for a query that is broken, or that needs the real tables. */
export async function resultOf({ query, sources }: Flow, graph: Graph, describe: Describe): Promise<Result> {
  const columns = sources.flatMap((name) => graph.get(name)?.columns ?? []);
  if (query === undefined) {
    return { types: new Map(columns.map(({ name, type }) => [name, type])), isExact: columns.length > 0 };
  }
  // A pattern would find the tables as they are on the server.
  const answer = referencesIn(query).patterns.length > 0 ? undefined : await describe(withEmptyTables(query, graph));
  if (answer !== undefined && !(answer instanceof QueryError)) return { types: answer, isExact: true };
  const passed = columns.flatMap(({ name, type }) =>
    outputsOf(query, name).flatMap((output) => (output.isBare ? [[output.name, type] as const] : [])),
  );
  // An empty table lacks virtual columns such as `_part`, and the server tells those by no other sign.
  const isBroken = answer?.code === UNKNOWN_IDENTIFIER && !namesInSql(query).some((name) => name.startsWith('_'));
  return { types: new Map(passed.reverse()), isExact: false, isBroken };
}

/** A type without Nullable and LowCardinality around it. */
export function coreType(type: string): string {
  const inner = /^(?:Nullable|LowCardinality)\((.*)\)$/s.exec(type)?.[1];
  return inner === undefined ? type : coreType(inner);
}

/** Whether a column of the second type holds every value of the first. */
export function fits(given: string, taken: string): boolean {
  return isLosslessChange(given, taken) || canonicalType(given) === canonicalType(taken);
}

export function mismatchesOf(flow: Flow, { types, isExact }: Result, graph: Graph): Mismatch[] {
  const { role, query, sources, destination, columns } = flow;
  const found: Mismatch[] = [...sources, destination]
    .filter((name) => graph.get(name) === undefined)
    .map((object) => ({ kind: 'noObject', object }));
  for (const lookup of referencesIn(query).lookups) {
    const has = (attribute: string): boolean =>
      graph.get(lookup)?.columns.some(({ name }) => name === attribute) ?? true;
    for (const column of lookup.attributes)
      if (!has(column)) found.push({ kind: 'noAttribute', object: graph.nameOf(lookup), column });
  }
  for (const [index, { name: column, type: taken }] of columns.entries()) {
    // A dictionary takes the columns of a query by their places, where their names are not its own.
    const given = types.get(column) ?? (flow.object.dictionary && isExact ? [...types.values()][index] : undefined);
    if (given === undefined) {
      if (role === 'read' && isExact) found.push({ kind: 'unread', column });
    } else if (!fits(given, taken)) {
      if (!fits(coreType(given), coreType(taken))) found.push({ kind: 'narrow', column, given, taken });
      if (isNullable(given) && !isNullable(taken)) found.push({ kind: 'notNullable', column, given, taken });
    }
  }
  if (role === 'write' && query !== undefined && graph.get(destination)) {
    const lost = [...types.keys()].filter((given) => !columns.some(({ name }) => name === given));
    found.push(...lost.map((column) => ({ kind: 'unwritten' as const, column })));
  }
  return found;
}

/** Equal for the same mismatch at two points of a plan. */
export function idOf(mismatch: Mismatch): string {
  return [mismatch.kind, 'object' in mismatch ? keyOf(mismatch.object) : '', mismatch.column].join('\0');
}

/** The object that causes a flow, as the subject of a sentence. */
export function subjectOf({ object, role, columns }: Flow): string {
  if (role === 'compute') return `The column ${labelOf(object)}.${columns[0].name}`;
  const kind = object.kind === 'TABLE' ? `${object.storage!.engine} table` : object.kind.toLowerCase();
  return `The ${kind} ${labelOf(object)}`;
}

/** A mismatch in words, with its fix. */
export function explain(mismatch: Mismatch, flow: Flow): string {
  const [subject, target] = [subjectOf(flow), labelOf(flow.destination)];
  const fix = 'Declare it as it should be, or change it in the same migration.';
  const { column } = mismatch;
  switch (mismatch.kind) {
    case 'noObject':
      return `${subject} needs ${labelOf(mismatch.object)}, which would not be there. ${fix}`;
    case 'noAttribute':
      return `${subject} looks up ${column}, which ${labelOf(mismatch.object)} would not have. ${fix}`;
    case 'unread':
      return `${subject} has the column ${column}, which ${flow.sources.map(labelOf).join(' and ') || 'its query'} would not have, so its values would be lost. ${fix}`;
    case 'unwritten':
      return `${subject} writes ${column}, which ${target} would not have, so its later values would be lost. ${fix}`;
    default: {
      const verb =
        flow.role === 'write'
          ? `writes ${column} to ${target}.${column}`
          : `gives ${mismatch.given} values as ${column}`;
      return (
        `${subject} ${verb}, which stays ${mismatch.taken}. ` +
        `Values of ${mismatch.given} that do not fit there wrap or fail. Give that column a type that holds them.`
      );
    }
  }
}

import { ValidationError } from '../../errors/errors';
import { show } from '../../errors/refusal';
import { jsonMembers } from '../../metadata/api/json-members';
import type { EntityShape, Instance } from '../../metadata/instances/entity-shape';
import { enableJson } from '../../metadata/instances/json';
import type { Block, TypeChooser } from '../../native/block-reader';
import { entityReader } from '../../native/entity-reader';
import { valuesOf } from '../../native/rows';
import type { QueryEnvironment } from '../../query/builder/query-state';
import { describeQuery, type ResultColumn } from '../../query/run/describe';
import type { PreparedQuery } from '../../query/run/prepared';
import { runsOf } from '../../query/run/result';
import { readAs } from '../../types/custom/read-as';
import type { DataType } from '../../types/data-type';
import { parseType } from '../../types/names/parse-type';
import { holds } from '../type-families';

class Plain {}
enableJson(Plain, []);
const standardToJson = (Plain.prototype as Instance).toJSON;

/** A column of an exported file. */
export interface SheetColumn {
  readonly header: string;
  /** The property or the selected item. */
  readonly name: string;
  /** Absent where it is not known, as when the application's code gives the value. */
  readonly type?: DataType;
}

/** Some rows, as a list of values for each column. */
export interface SheetRun {
  readonly columns: readonly SheetColumn[];
  readonly values: readonly ArrayLike<unknown>[];
  readonly rows: number;
}

/** The columns that a builder exports: what its rows have in JSON. Undefined for a statement. */
export function declaredColumns({ columns, entity }: PreparedQuery): SheetColumn[] | undefined {
  if (!columns || !entity) return columns?.map(({ name, type }) => ({ header: name, name, type }));
  const members = jsonMembers(entity.shape, 'output');
  const selected = columns.flatMap(({ name, type }) =>
    members
      .filter((member) => member.name === name)
      .map(({ key, isTransformed }) => ({ header: key, name, type: isTransformed ? undefined : type })),
  );
  const exposed = members.filter(({ column }) => !column).map(({ key, name }) => ({ header: key, name }));
  if (selected.length + exposed.length > 0) return [...selected, ...exposed];
  throw new ValidationError('@Exclude leaves none of the selected properties to export.', { entity: entity.name });
}

/** The `toJSON` that entities are given is shared by them all, so any other is the application's. */
function hasOwnToJson({ target }: EntityShape): boolean {
  return (target.prototype as Instance).toJSON !== standardToJson;
}

/** Whether the application's own code decides what an entity's JSON has, so that the server cannot write the file. */
export function needsInstances({ columns, entity }: PreparedQuery): boolean {
  if (!columns || !entity) return false;
  const { shape } = entity;
  const isDecided = jsonMembers(shape, 'output').some(
    ({ column, name, isTransformed, isConditional }) =>
      !column || ((isTransformed || isConditional) && columns.some((selected) => selected.name === name)),
  );
  return isDecided || shape.afterLoad.length > 0 || hasOwnToJson(shape);
}

type RunReader = (block: Block, from: number, to: number) => SheetRun;

function columnReader(query: PreparedQuery, first: Block, chooseType: TypeChooser): RunReader {
  const names = (query.columns ?? first.columns).map(({ name }) => name);
  const repeated = names.find((name, index) => names.indexOf(name) !== index);
  if (repeated !== undefined)
    throw new ValidationError(`The result has two columns called ${show(repeated)}. Give one an alias.`);
  const columns = (declaredColumns(query) ?? names.map((name): SheetColumn => ({ header: name, name }))).map(
    (column) => {
      const at = names.indexOf(column.name);
      const type = column.type ?? chooseType(column.name, first.columns[at].typeName, at);
      return { ...column, at, type: holds(type, ['computed']) ? undefined : type };
    },
  );
  return (block, from, to) => ({
    columns,
    values: columns.map(({ at, name }) =>
      valuesOf(block, at, from, to, { entity: query.entity?.name, property: name }),
    ),
    rows: to - from,
  });
}

function instanceReader(query: PreparedQuery, shape: EntityShape): RunReader {
  const read = entityReader(
    shape,
    query.columns!.map(({ name }) => name),
  );
  const declared = declaredColumns(query)!;
  const isFreeForm = hasOwnToJson(shape);
  const conditional = new Set(
    jsonMembers(shape, 'output').flatMap(({ key, isConditional }) => (isConditional ? key : [])),
  );
  const needsForm = isFreeForm || conditional.size > 0 || declared.some(({ type }) => !type);
  let columns: SheetColumn[] | undefined;
  return (block, from, to) => {
    const entities = read(block, from, to);
    const forms = needsForm ? entities.map((entity) => (entity.toJSON as () => Instance)()) : [];
    if (isFreeForm) {
      const keys = new Set(forms.flatMap((form) => Object.keys(form)));
      const known = (columns ??= Array.from(keys, (name) => ({ header: name, name })));
      const stray = [...keys].find((key) => !known.some(({ header }) => header === key));
      if (stray)
        throw new ValidationError('toJSON gives this key only for some rows, and the header is written.', {
          entity: shape.name,
          property: stray,
        });
    }
    columns ??= declared.filter(({ header }) => !conditional.has(header) || header in forms[0]);
    const values = columns.map(({ header, name, type }) =>
      type ? entities.map((entity) => entity[name]) : forms.map((form) => form[header]),
    );
    return { columns, values, rows: to - from };
  };
}

/** The columns that a query would give. The caller's id and summary belong to the query itself. */
export function describe(environment: QueryEnvironment, query: PreparedQuery): Promise<ResultColumn[]> {
  return describeQuery(environment, {
    ...query,
    options: { ...query.options, queryId: undefined, onSummary: undefined },
  });
}

/** The columns of a statement, which a result without rows does not name. None for one such as SHOW. */
async function describedColumns(environment: QueryEnvironment, query: PreparedQuery): Promise<SheetColumn[]> {
  try {
    return (await describe(environment, query)).map(({ name }) => ({ header: name, name }));
  } catch (error) {
    if (error instanceof ValidationError) return [];
    throw error;
  }
}

/** A query's rows in short runs. A result without rows gives one empty run, so that its file has a header. */
export async function* sheetRuns(environment: QueryEnvironment, query: PreparedQuery): AsyncGenerator<SheetRun> {
  const chooseType: TypeChooser = (_name, typeName, index) => {
    const declared = query.columns?.[index]?.type;
    if (declared?.name === typeName) return declared;
    return declared ? readAs(declared, parseType(typeName)) : parseType(typeName);
  };
  let read = needsInstances(query) ? instanceReader(query, query.entity!.shape) : undefined;
  let isEmpty = true;
  const runs = runsOf<SheetRun>({
    blocks: () => environment.connections.read(query.route, query.compile, { ...query.options, chooseType }),
    open: (block) => (from, to) => [(read ??= columnReader(query, block, chooseType))(block, from, to)],
    signal: query.options.signal,
  });
  for await (const [run] of runs) {
    isEmpty = false;
    yield run;
  }
  if (!isEmpty) return;
  const columns = declaredColumns(query) ?? (await describedColumns(environment, query));
  yield { columns, values: columns.map(() => []), rows: 0 };
}

import type { Compile } from '../../connection/calls/call';
import type { QueryEnvironment } from '../../query/builder/query-state';
import type { PreparedQuery } from '../../query/run/prepared';
import { MapType } from '../../types/containers/map';
import { TupleType } from '../../types/containers/tuple';
import type { DataType } from '../../types/data-type';
import { parseType } from '../../types/names/parse-type';
import { quoteName } from '../../types/names/quoting';
import { familyOf, holds, isList, partsOf } from '../type-families';
import { declaredColumns, describe, needsInstances } from './sheet';

/** What a recent server gives Parquet's own types. A cast would only cost time. */
const PARQUET_TYPES = /^(?:String|UUID|Enum|Date)/;

/** The type to write in place of one that the server would write as a bare number or as bytes, or not at all. */
function portableName(wire: DataType, declared?: DataType): string {
  const { core } = wire;
  const part = (type: DataType, index: number): string => portableName(type, declared && partsOf(declared)[index]);
  const name = ((): string => {
    if (isList(core)) return `Array(${part(partsOf(core)[0], 0)})`;
    if (core instanceof MapType) return `Map(${part(core.key, 0)}, ${part(core.value, 1)})`;
    if (core instanceof TupleType) {
      // A flattened Nested is put together without its names.
      const names = (declared?.core instanceof TupleType ? declared.core.names : undefined) ?? core.names;
      return `Tuple(${core.elements.map((type, at) => (names ? `${quoteName(names[at])} ` : '') + part(type, at)).join(', ')})`;
    }
    if (declared && familyOf(declared) === 'bytes') return core.name;
    if (typeof declared?.core.defaultValue === 'boolean') return 'Bool';
    const family = familyOf(core);
    if (['text', 'enum', 'identifier', 'time', 'document'].includes(family) || /^U?Int\d{3}/.test(core.name))
      return 'String';
    if (family === 'day') return 'Date32';
    if (/^DateTime(?:$|\()/.test(core.name)) return "DateTime64(3, 'UTC')";
    return core.name === 'BFloat16' ? 'Float32' : core.name;
  })();
  return wire.holdsNull && core.name !== 'Nothing' ? `Nullable(${name})` : name;
}

/**
 * The statement for the server to write as Parquet or Arrow, which is many times as fast as writing them here. A
 * builder's gets the file's headers, and types that every reader knows. Undefined where the server cannot do it.
 */
export async function serverStatement(
  environment: QueryEnvironment,
  query: PreparedQuery,
  format: 'parquet' | 'arrow',
): Promise<Compile | undefined> {
  const columns = declaredColumns(query);
  if (columns === undefined) return query.compile;
  if (needsInstances(query) || columns.some(({ type }) => type && holds(type, ['custom']))) return undefined;
  // Only the server knows the type of an expression, or that a container's items are wider than the entity says.
  const isDeclared = query.entity && columns.every(({ type }) => type && !holds(type, ['other', 'computed']));
  const described = isDeclared ? undefined : await describe(environment, query);
  const wires = columns.map(({ name, type }) =>
    described ? parseType(described[query.columns!.findIndex((column) => column.name === name)].type) : type!,
  );
  if (wires.some((wire) => holds(wire, ['mixed']))) return undefined;
  return (connection) => {
    const keepsOwnTypes = format === 'parquet' && connection.features.has('parquetLogicalTypes');
    const items = columns.map(({ header, name, type }, index) => {
      const column = `exported.${quoteName(name)}`;
      const wire = wires[index];
      const target = keepsOwnTypes && PARQUET_TYPES.test(wire.core.name) ? wire.name : portableName(wire, type);
      return `${target === wire.name ? column : `CAST(${column} AS ${target})`} AS ${quoteName(header)}`;
    });
    const wrap = (text: string): string => `SELECT ${items.join(', ')} FROM (${text}) AS exported`;
    const statement = query.compile(connection);
    return { ...statement, text: wrap(statement.text), redacted: wrap(statement.redacted) };
  };
}

import type { Compile } from '../../connection/calls/call';
import type { ConnectionSet } from '../../connection/connection-set';
import type { PreparedQuery } from '../../query/run/prepared';
import { ArrayType } from '../../types/containers/array';
import { MapType } from '../../types/containers/map';
import { TupleType } from '../../types/containers/tuple';
import type { DataType } from '../../types/data-type';
import { quoteName, quoteString } from '../../types/names/quoting';
import { familyOf } from '../type-families';
import { partsOf } from './json-text';
import { declaredColumns, needsInstances } from './sheet';

function needsClient(type: DataType): boolean {
  return ['custom', 'mixed'].includes(familyOf(type)) || partsOf(type).some(needsClient);
}

/** Whether the server can write a query's Parquet or Arrow, which is many times as fast. */
export function serverCanWrite(query: PreparedQuery): boolean {
  return !needsInstances(query) && !declaredColumns(query)?.some(({ type }) => type && needsClient(type));
}

/** The type to write in place of one that the server would write as a bare number or as bytes, or not at all. */
function portableName(type: DataType): string {
  const { core } = type;
  const name = ((): string => {
    if (core instanceof ArrayType) return `Array(${portableName(core.item as DataType)})`;
    if (core instanceof MapType) return `Map(${portableName(core.key)}, ${portableName(core.value)})`;
    if (core instanceof TupleType) return `Tuple(${core.list(portableName)})`;
    const family = familyOf(core);
    if (['text', 'enum', 'identifier', 'time', 'document'].includes(family) || /^U?Int\d{3}/.test(core.name))
      return 'String';
    if (family === 'day') return 'Date32';
    if (/^DateTime(?:$|\()/.test(core.name)) return "DateTime64(3, 'UTC')";
    return core.name === 'BFloat16' ? 'Float32' : core.name;
  })();
  return type.holdsNull ? `Nullable(${name})` : name;
}

/** A builder's statement with the file's headers, and with types that every reader of the format knows. */
function portable(query: PreparedQuery): Compile {
  const columns = declaredColumns(query);
  if (columns === undefined) return query.compile;
  const items = columns.map(({ header, name, type }) => {
    const column = `exported.${quoteName(name)}`;
    const target = type && portableName(type);
    const value = target === type?.castName ? column : `accurateCast(${column}, ${quoteString(target!)})`;
    return `${value} AS ${quoteName(header)}`;
  });
  const wrap = (text: string): string => `SELECT ${items.join(', ')} FROM (${text}) AS exported`;
  return (connection) => {
    const statement = query.compile(connection);
    return { ...statement, text: wrap(statement.text), redacted: wrap(statement.redacted) };
  };
}

/** The bytes of a Parquet or Arrow file, as the server writes them. */
export function serverFile(
  connections: ConnectionSet,
  query: PreparedQuery,
  format: 'parquet' | 'arrow',
): AsyncGenerator<Uint8Array> {
  return connections.export(query.route, portable(query), format === 'parquet' ? 'Parquet' : 'Arrow', query.options);
}

import { types } from 'node:util';
import { DefinitionError, ValidationError, type ColumnMetadata, type EntityMetadata } from '../../index';
import type { SourceTable } from '../sources/source';
import type { SyncFromOptions } from '../sync-from';
import type { Values } from './same-value';

/** Stands for any value of a source row: whatever a map reads from it or calls on it gives it again. */
const anything: unknown = new Proxy(() => undefined, {
  get: (_, name) => (name === Symbol.toPrimitive ? () => 0 : name === Symbol.iterator ? () => [].values() : anything),
  apply: () => anything,
});

/** Finds where a map puts a source property, by giving it a row in which only that property has a value. */
function traceThrough(map: (row: object) => Values | null, property: string): string | undefined {
  const tracer = '1234567891';
  try {
    const mapped = map(new Proxy({}, { get: (_, name) => (name === property ? tracer : anything) })) ?? {};
    return Object.keys(mapped).find((name) => String(mapped[name]) === tracer);
  } catch {
    return undefined;
  }
}

/** The columns that hold the source's primary key. A deleted row leaves nothing else to find its copy by. */
export function findKeyColumns(
  metadata: EntityMetadata,
  table: SourceTable,
  options: SyncFromOptions,
  map: (row: object) => Values | null,
): ColumnMetadata[] {
  const columnNamed = (name: string | undefined): ColumnMetadata | undefined =>
    metadata.columns.find(({ property, insertable }) => property === name && insertable);
  const columnCalled = (name: string): ColumnMetadata | undefined =>
    table.hasColumnNames ? metadata.columns.find((column) => column.name === name && column.insertable) : undefined;
  const given = options.key === undefined ? undefined : [options.key].flat();
  if (given && given.length !== table.key.length) {
    throw new DefinitionError(
      `${metadata.name}: the key option must name one property for each of ${table.name}'s primary key: ` +
        `${table.key.map(({ property }) => property).join(', ')}.`,
    );
  }

  return table.key.map(({ property }, part) => {
    const renamed = Object.entries(options.map ?? {}).find(([, from]) => from === property)?.[0];
    const column = given
      ? columnNamed(given[part])
      : (columnNamed(renamed) ??
        columnCalled(property) ??
        columnNamed(property) ??
        columnNamed(traceThrough(map, property)) ??
        (table.getter(`${property}Id`) && columnNamed(`${property}Id`)));
    if (column) return column;
    throw new DefinitionError(
      `${metadata.name} has no column for ${table.name}.${property}, which is part of the primary key. ` +
        `Add a column named ${given?.[part] ?? property}, or name the one that holds it: @SyncFrom(…, { key: '…' }).`,
    );
  });
}

/** The value that a key column holds for its part of a source key. */
export function toKeyValue(entity: string, { type, typeName, property }: ColumnMetadata, given: unknown): unknown {
  const isNumber = typeof given === 'number' || typeof given === 'bigint';
  const value = type.toValue(isNumber && typeName.includes('String') ? String(given) : given);
  // Cut to the second or the day, one row's key could name another row.
  if (
    typeof given === 'object' &&
    types.isDate(given) &&
    new Date(value as Date | string).getTime() !== given.getTime()
  ) {
    const reason = `${typeName} cannot hold the key ${given.toISOString()} exactly. Use t.DateTime64(3).`;
    throw new ValidationError(reason, { entity, property });
  }
  if (typeof given === 'string' && TIME.test(given) && /Date/.test(typeName) && !isSameTime(given, value)) {
    const reason = `${typeName} cannot hold the key ${given} exactly. Use t.DateTime64(6).`;
    throw new ValidationError(reason, { entity, property });
  }
  return value;
}

const TIME = /^\d{4}-\d\d-\d\dT.*Z$/;

function isSameTime(text: string, value: unknown): boolean {
  const digits = (time: string): string => time.replace(/\D/g, '').padEnd(23, '0');
  return digits(text) === digits(types.isDate(value) ? value.toISOString() : String(value));
}

/** A stored key's value, without the zeros that a Decimal adds and an integer key would refuse. */
export function fromKeyValue({ typeName }: ColumnMetadata, value: unknown): unknown {
  return typeof value === 'string' && typeName.startsWith('Decimal') ? value.replace(/\.0+$/, '') : value;
}

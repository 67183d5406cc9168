import { types } from 'node:util';
import type { DataSource, EntityMetadata, ValueTransformer } from 'typeorm';
import { formatKeyPart, keyKindOf, parseKeyPart } from '../key-text';
import type { SourceKeyPart } from '../source';
import type { TypeOrmSourceOptions } from './options';

export type Column = EntityMetadata['columns'][number];

const ENDS_IN_ZONE = /(Z|:\d\d(\.\d+)?[+-]\d\d(:?\d\d)?)$/;

const transformersOf = (column: Column): ValueTransformer[] => [column.transformer ?? []].flat();

/** The time in UTC at which the clock shows what it shows here at `time`. */
const wallClock = (time: Date): Date => new Date(time.getTime() - time.getTimezoneOffset() * 60_000);

/** A key part, and the parameter by which a query finds one of its values. */
export interface KeyColumn extends SourceKeyPart {
  toParameter(value: unknown): unknown;
}

export function keyColumn(dataSource: DataSource, column: Column, { timestamps }: TypeOrmSourceOptions): KeyColumn {
  const type = dataSource.driver.normalizeType(column);
  const transformers = transformersOf(column);
  const toDriver = (value: unknown): unknown => transformers.reduce((each, step): unknown => step.to(each), value);
  const fromDriver = (value: unknown): unknown =>
    transformers.reduceRight((each, step): unknown => step.from(each), value);
  const names = { property: column.propertyPath, column: column.databaseName };

  if (dataSource.options.type !== 'postgres' || type !== 'timestamp without time zone' || timestamps === 'local') {
    const kind = keyKindOf(type);
    return {
      ...names,
      format: (value) => formatKeyPart(toDriver(value)),
      parse: (text) => fromDriver(parseKeyPart(text, kind)),
      toParameter: toDriver,
    };
  }
  // The sync's own Dates are in UTC, and their text has no zone. Text with a zone comes from a Date of the application.
  const format = (value: unknown): string => {
    const given = toDriver(value);
    return types.isDate(given) ? given.toISOString().slice(0, -1) : formatKeyPart(given);
  };
  const parse = (text: string): unknown => {
    const isZoned = ENDS_IN_ZONE.test(text);
    const time = parseKeyPart(isZoned ? text : `${text}Z`, 'time') as Date;
    return fromDriver(isZoned ? wallClock(time) : time);
  };
  return {
    ...names,
    format,
    parse,
    toParameter: format,
    fromApplication: (value) => parse(formatKeyPart(toDriver(value))),
  };
}

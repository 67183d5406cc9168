import { chdb } from './chdb';
import { clickhouseOrm } from './clickhouse-orm';
import { colonnade } from './colonnade';
import { hypequery } from './hypequery';
import { limit } from './limit';
import { official, officialStreaming } from './official';

export const contenders = {
  colonnade,
  official,
  'official-streaming': officialStreaming,
  hypequery,
  'clickhouse-orm': clickhouseOrm,
  chdb,
  limit,
};

export type ContenderName = keyof typeof contenders;

import { defineMigration, op } from 'colonnade-orm';

export default defineMigration({
  format: 1,
  up: [
    // Create the table page_views
    op.sql(
      [
        'CREATE TABLE IF NOT EXISTS $db.`page_views` (',
        '  `site` LowCardinality(String),',
        '  `id` FixedString(16),',
        "  `time` DateTime('UTC'),",
        '  `visitor_id` FixedString(16),',
        '  `path` String,',
        '  `country` FixedString(2),',
        "  `device` Enum8('desktop' = 1, 'phone' = 2, 'tablet' = 3),",
        '  `is_bot` UInt8,',
        "  `load_ms` UInt32 COMMENT 'How long the page took to load.',",
        '  INDEX `by_id` `id` TYPE bloom_filter GRANULARITY 1',
        ')',
        'ENGINE = MergeTree',
        'PARTITION BY toYYYYMM(`time`)',
        'ORDER BY (`site`, `time`, `id`)',
      ].join('\n'),
      { table: 'page_views' },
    ),
    // Create the table daily_traffic
    op.sql(
      [
        'CREATE TABLE IF NOT EXISTS $db.`daily_traffic` (',
        '  `site` LowCardinality(String),',
        '  `day` Date,',
        '  `path` String,',
        '  `country` FixedString(2),',
        "  `device` Enum8('desktop' = 1, 'phone' = 2, 'tablet' = 3),",
        '  `views` SimpleAggregateFunction(sum, UInt64),',
        '  `total_load_ms` SimpleAggregateFunction(sum, UInt64),',
        '  `visitors` AggregateFunction(uniq, FixedString(16))',
        ')',
        'ENGINE = AggregatingMergeTree',
        'ORDER BY (`site`, `day`, `path`, `country`, `device`)',
      ].join('\n'),
      { table: 'daily_traffic' },
    ),
    // Create the materialized view daily_traffic_feed
    op.sql(
      [
        'CREATE MATERIALIZED VIEW IF NOT EXISTS $db.`daily_traffic_feed` TO $db.`daily_traffic` (',
        '  `site` LowCardinality(String),',
        '  `day` Date,',
        '  `path` String,',
        '  `country` FixedString(2),',
        "  `device` Enum8('desktop' = 1, 'phone' = 2, 'tablet' = 3),",
        '  `views` SimpleAggregateFunction(sum, UInt64),',
        '  `total_load_ms` SimpleAggregateFunction(sum, UInt64),',
        '  `visitors` AggregateFunction(uniq, FixedString(16))',
        ')',
        'AS SELECT _t.`site`, toDate(_t.`time`) AS `day`, _t.`path`, _t.`country`, _t.`device`, count() AS `views`, sum(_t.`load_ms`) AS `total_load_ms`, uniqState(_t.`visitor_id`) AS `visitors` FROM $db.`page_views` AS _t WHERE _t.`is_bot` = 0 GROUP BY _t.`site`, `day`, _t.`path`, _t.`country`, _t.`device`',
      ].join('\n'),
      { table: 'daily_traffic_feed' },
    ),
  ],
  down: [
    // Drop the materialized view daily_traffic_feed
    op.sql('DROP TABLE IF EXISTS $db.`daily_traffic_feed` SYNC', { table: 'daily_traffic_feed' }),
    // Can lose data: Drop the table daily_traffic
    // The rows of daily_traffic go with it.
    op.sql('DROP TABLE IF EXISTS $db.`daily_traffic` SYNC', { table: 'daily_traffic' }),
    // Can lose data: Drop the table page_views
    // The rows of page_views go with it.
    op.sql('DROP TABLE IF EXISTS $db.`page_views` SYNC', { table: 'page_views' }),
  ],
});

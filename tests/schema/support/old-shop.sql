CREATE TABLE events (
  id UInt64, day Date DEFAULT toDate(at), at DateTime, `a b` String DEFAULT 'it\'s', small UInt32 DEFAULT 1,
  total Decimal(18, 4), kind Enum8('a' = 1, 'b, c' = 2), tags Array(Nullable(String)), items Nested(sku String, n UInt8),
  next UInt64 MATERIALIZED id + 1, size String ALIAS id > 10 ? 'big' : 'small', note String COMMENT 'a note'
) ENGINE = MergeTree PARTITION BY toYYYYMM(day) ORDER BY (id, intHash32(id)) SAMPLE BY intHash32(id) SETTINGS index_granularity = 1024;

CREATE TABLE legacy (day Date, id UInt64) ENGINE = MergeTree(day, (day, id), 8192);

CREATE TABLE users (id UInt64, version UInt32) ENGINE = ReplacingMergeTree(version) ORDER BY id;

CREATE TABLE a_buffer AS users ENGINE = Buffer(currentDatabase(), users, 1, 10, 100, 10000, 1000000, 10000000, 100000000);

CREATE TABLE notes (id UInt64) ENGINE = Log;

CREATE VIEW a_view AS SELECT id, count() AS n FROM $db.users WHERE id BETWEEN 1 AND 5 GROUP BY id;

CREATE MATERIALIZED VIEW feed TO $db.notes AS SELECT id FROM $db.users;

CREATE MATERIALIZED VIEW inside ENGINE = MergeTree ORDER BY id AS SELECT id FROM $db.users;

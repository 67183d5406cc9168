CREATE TABLE events (
  event_id UUID DEFAULT generateUUIDv4(),
  team_id UInt64 CODEC(Delta, ZSTD),
  `a b` String DEFAULT concat('x', toString(team_id + 1 * 2)) COMMENT 'it''s `odd` */ ${process.exit(1)} \\ "quoted"\nsecond line',
  timestamp DateTime64(6, 'UTC') CODEC(DoubleDelta, LZ4HC),
  day Date MATERIALIZED toDate(timestamp),
  price Float64 CODEC(Gorilla),
  weight Float32 DEFAULT 1.5 CODEC(FPC),
  total Decimal64(12) DEFAULT -1.5,
  raw String EPHEMERAL,
  hint UInt8 EPHEMERAL 3,
  raw_length UInt64 DEFAULT length(raw) + hint,
  attributes Map(LowCardinality(String), String) CODEC(ZSTD(3)),
  counters Map(UInt16, Array(Nullable(Int64))),
  items Nested(sku String, quantity UInt16),
  body String TTL toDateTime(timestamp) + INTERVAL 1 DAY,
  score UInt32 STATISTICS(tdigest, uniq) SETTINGS (max_compress_block_size = 1024),
  payload JSON(b UInt8, a.c Decimal64(2), SKIP z, max_dynamic_paths = 10),
  embedding Array(Float32),
  bucket UInt8 ALIAS CASE WHEN (score > 1) AND (score BETWEEN 3 AND 4) THEN 1 ELSE 2 END,
  prefix String MATERIALIZED LCASE(SUBSTR(body, 1, 2)) || 'x',
  `$session_id` String MATERIALIZED replaceRegexpAll(JSONExtractRaw(body, '$session_id'), '^"|"$', '') COMMENT 'column_materializer::$session_id',
  channel LowCardinality(String) DEFAULT multiIf(match(body, '(?i)^https?://([a-z]+\\.)?example\\.(com|org)/'), 'search', body LIKE '%utm\\_source=%' AND NOT empty(attributes['utm_medium']), 'campaign', arrayExists(x -> x.1 IN ('a', 'b'), [('a', 1)]), 'list', 'direct'),
  place Tuple(lat Float64, `long itude` Float64),
  pair Tuple(UInt8, String),
  maybe UInt8 NULL,
  narrowed UInt8 DEFAULT score::UInt8,
  state Enum8('' = 0, 'it''s, (x) = 1' = 1, 'done' = -3) DEFAULT 'done',
  either Variant(UInt64, String),
  anything Dynamic(max_types = 4),
  address IPv6,
  area Polygon,
  is_test Bool DEFAULT false,
  huge UInt256 DEFAULT 7,
  code FixedString(3) DEFAULT 'abc',
  INDEX keys mapKeys(attributes) TYPE bloom_filter(0.01),
  INDEX `values` mapValues(attributes) TYPE bloom_filter GRANULARITY 2,
  INDEX both (team_id, score) TYPE set(10) GRANULARITY 3,
  INDEX words `a b` TYPE text(tokenizer = 'splitByNonAlpha'),
  INDEX nearest embedding TYPE vector_similarity('hnsw', 'L2Distance', 3),
  INDEX grams lower(`a b`) TYPE ngrambf_v1(3, 256, 2, 0) GRANULARITY 4,
  INDEX tokens channel TYPE tokenbf_v1(32768, 3, 0),
  INDEX range price TYPE minmax,
  CONSTRAINT small ASSUME score < 1000000,
  CONSTRAINT positive CHECK (team_id > 0),
  PROJECTION per_team (SELECT team_id, COUNT(*), sum(price) GROUP BY team_id),
  PROJECTION by_score (SELECT score, price ORDER BY score),
  PROJECTION score_index INDEX score TYPE basic
) ENGINE = MergeTree()
PARTITION BY toYYYYMM(timestamp)
PRIMARY KEY (team_id, toDate(timestamp), cityHash64(event_id))
ORDER BY (team_id, toDate(timestamp), cityHash64(event_id), channel)
SAMPLE BY cityHash64(event_id)
TTL toDateTime(timestamp) + INTERVAL 10 YEAR DELETE WHERE is_test, toDateTime(timestamp) + INTERVAL 1 MONTH RECOMPRESS CODEC(ZSTD(9))
SETTINGS ttl_only_drop_parts = true, merge_with_ttl_timeout = '100', index_granularity = 4096
COMMENT 'Every event; see `docs`';

CREATE TABLE keywords (
  `TTL` DateTime, `COMMENT` String, `INDEX` UInt8 DEFAULT 1, `DEFAULT` UInt8, `SETTINGS` UInt8, `select` UInt8, `from` UInt8,
  comment String DEFAULT COMMENT COMMENT 'COMMENT', `end` UInt8 DEFAULT `from` + 1, later DateTime DEFAULT TTL + 1 TTL TTL + 5,
  `constructor` String, `__proto__` String, toJSON String, userID UInt8, user_id UInt8, `1st` UInt8, `цена` UInt8, `?` UInt8,
  `back\`tick` String DEFAULT '`${x}\\'
) ENGINE = MergeTree ORDER BY (`select`, SETTINGS) SETTINGS index_granularity = 8192, min_bytes_for_wide_part = 0;

CREATE TABLE users (id UInt64, name String, parent UInt64, version UInt32, deleted UInt8)
ENGINE = ReplacingMergeTree(version, deleted) PRIMARY KEY id;

CREATE TABLE Users (id UInt64) ENGINE = ReplacingMergeTree ORDER BY (id);

CREATE TABLE `index` (id UInt64, hits UInt64, bytes UInt64, at DateTime)
ENGINE = SummingMergeTree((hits, bytes)) ORDER BY tuple(id, at) TTL at + INTERVAL 1 YEAR GROUP BY id SET hits = sum(hits), bytes = max(bytes);

CREATE TABLE `../up and.away` (id UInt64, sign Int8) ENGINE = CollapsingMergeTree(sign) PARTITION BY tuple() ORDER BY tuple();

CREATE TABLE `table` (id UInt64, sign Int8, version UInt8) ENGINE = VersionedCollapsingMergeTree(sign, version) ORDER BY id DESC
SETTINGS allow_experimental_reverse_key = 1;

CREATE TABLE daily (
  day Date, team_id UInt64, visitors AggregateFunction(uniq, UUID), quantiles AggregateFunction(quantiles(0.5, 0.9), Float64),
  sums AggregateFunction(sumMap, Array(UInt8), Array(Decimal64(2))), highest SimpleAggregateFunction(max, Nullable(Float64))
) ENGINE = AggregatingMergeTree ORDER BY (day, team_id);

CREATE TABLE whole (id UInt8, lines Nested(sku LowCardinality(String), at DateTime('UTC'), kind Enum8('a' = 1), price Decimal(9, 2)))
ENGINE = MergeTree ORDER BY id SETTINGS flatten_nested = 0;

CREATE TABLE a_buffer AS users ENGINE = Buffer(currentDatabase(), users, 2, 10, 100, 10000, 1000000, 10000000, 100000000);

CREATE TABLE all_users AS users ENGINE = Merge(currentDatabase(), '^users\\d*$');

CREATE TABLE names (id UInt64, name String) ENGINE = Join(ANY, LEFT, id);

CREATE TABLE lower_join (id UInt64, name String) ENGINE = Join(all, inner, id) SETTINGS persistent = 0;

CREATE TABLE banned (id UInt64) ENGINE = Set;

CREATE TABLE scratch (id UInt64) ENGINE = Memory SETTINGS max_rows_to_keep = 100 COMMENT 'short-lived';

CREATE TABLE intake (id UInt64, name String) ENGINE = Null;

CREATE TABLE tiny (id UInt64 CODEC(NONE)) ENGINE = TinyLog;

CREATE TABLE stripes (id UInt64) ENGINE = StripeLog;

CREATE TABLE exported (id UInt64) ENGINE = File(CSV);

CREATE TABLE noise (id UInt64) ENGINE = GenerateRandom(1, 5, 3);

CREATE DICTIONARY user_names (id UInt64, name String DEFAULT '?' EXPRESSION lower(name) INJECTIVE, parent UInt64 HIERARCHICAL)
PRIMARY KEY id SOURCE(clickhouse(table 'users')) LAYOUT(hashed()) LIFETIME(300) SETTINGS(max_threads = 1) COMMENT 'by id';

CREATE DICTIONARY cached_users (id UInt64, name String, version UInt32) PRIMARY KEY id, name
SOURCE(CLICKHOUSE(DB currentDatabase() TABLE 'users')) LAYOUT(COMPLEX_KEY_CACHE(SIZE_IN_CELLS 10)) LIFETIME(MIN 5 MAX 10);

CREATE DICTIONARY queried (id UInt64, name String) PRIMARY KEY id
SOURCE(CLICKHOUSE(QUERY 'SELECT id, name FROM $db.users WHERE name != \'\'')) LAYOUT(DIRECT());

CREATE DICTIONARY rates (id UInt64, since Date, until Date, rate Float64) PRIMARY KEY id
SOURCE(NULL()) LAYOUT(RANGE_HASHED()) RANGE(MIN since MAX until) LIFETIME(0);

CREATE TABLE a_dictionary_table (id UInt64, name String, parent UInt64) ENGINE = Dictionary($db.user_names);

CREATE TABLE audit (id UInt64, who String DEFAULT dictGet('user_names', 'name', id), also String DEFAULT joinGet('names', 'name', id))
ENGINE = Log;

CREATE VIEW top_users AS
WITH recent AS (SELECT * FROM users FINAL)
SELECT id, COUNT(*) n, dictGet('user_names', 'name', id) AS who FROM recent LEFT OUTER JOIN `index` i USING id
WHERE id IN (SELECT id FROM users) AND id NOT IN banned GROUP BY id ORDER BY n DESC, id LIMIT 10 OFFSET 2;

CREATE VIEW a_view_of_views SQL SECURITY INVOKER AS
(SELECT id, (1 + 2) * 3, row_number() OVER (PARTITION BY who ORDER BY n) AS place FROM top_users UNION ALL SELECT 1, 2, 3)
COMMENT 'reads a view';

CREATE MATERIALIZED VIEW a_daily_feed TO daily AS
SELECT toDate(timestamp) AS day, team_id, uniqState(event_id) AS visitors, max(toNullable(price)) AS highest FROM events GROUP BY day, team_id;

CREATE MATERIALIZED VIEW intake_feed TO users AS SELECT id, name FROM intake;

CREATE MATERIALIZED VIEW kept_inside (id UInt64 CODEC(ZSTD), name String, INDEX by_name name TYPE minmax)
ENGINE = MergeTree ORDER BY id AS SELECT id, name FROM users;

CREATE MATERIALIZED VIEW snapshots REFRESH EVERY 1 YEAR OFFSET 120 MINUTE RANDOMIZE FOR 1 MINUTE SETTINGS refresh_retries = 2
APPEND TO scratch AS SELECT id FROM users;

CREATE MATERIALIZED VIEW after_snapshots REFRESH EVERY 1 YEAR DEPENDS ON snapshots ENGINE = Memory AS SELECT count() AS n FROM scratch;

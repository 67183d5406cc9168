import { t, type Expression } from '../../../src';

/** A kind of column whose values rise with a step from 0 to 99, so that every index has something to skip. */
export interface ColumnKind {
  readonly type: string;
  /** SQL for the column's value at the step `n`. */
  readonly fill: string;
  /** The value at a step, and the same as an expert would write it in SQL. */
  value(step: number): unknown;
  literal(step: number): string;
  readonly tests: readonly TestFamily[];
  /** How the table is indexed: by its key, or by a skip index such as `minmax`. */
  readonly accesses: readonly string[];
  /** The part of the column `v` that is tested, in SQL and in the builder. */
  readonly part?: { readonly sql: string; readonly indexed?: string; get(column: Expression): Expression };
}

export type TestFamily = 'equality' | 'order' | 'null' | 'text' | 'functions' | 'items';

const BLOOM = 'bloom_filter(0.001)';
const ORDERED = ['key', 'minmax', 'set(100)', 'projection'];
const TEXT_INDEXES = [BLOOM, 'ngrambf_v1(3, 512, 3, 0)', 'tokenbf_v1(512, 3, 0)', 'text(tokenizer = ngrams(3))'];
const quoted = (text: unknown): string => `'${String(text)}'`;

export const word = (step: number): string => `w${String(step).padStart(3, '0')}x`;
const WORD = "concat('w', leftPad(toString(n), 3, '0'), 'x')";

function scalar(
  type: string,
  fill: string,
  value: ColumnKind['value'],
  literal = (step: number) => quoted(value(step)),
): ColumnKind {
  const takesBloom = !/Decimal|DateTime64|Date32|Bool|Int128|Time\b/.test(type);
  return {
    type,
    fill,
    value,
    literal,
    tests: ['equality', 'order'],
    accesses: takesBloom ? [...ORDERED, BLOOM] : ORDERED,
  };
}

function text(type: string): ColumnKind {
  return {
    ...scalar(type, WORD, word),
    tests: ['equality', 'order', 'text', 'functions'],
    accesses: [...ORDERED, ...TEXT_INDEXES],
  };
}

function nullable(kind: ColumnKind, wrap = (type: string) => type): ColumnKind {
  const accesses = kind.accesses.filter((access) => !/^(ngram|token)bf/.test(access));
  const type = wrap(`Nullable(${kind.type})`);
  return { ...kind, type, fill: `if(n >= 95, NULL, ${kind.fill})`, tests: [...kind.tests, 'null'], accesses };
}

function within(
  type: string,
  fill: string,
  part: ColumnKind['part'],
  kind: ColumnKind,
  accesses = kind.accesses,
): ColumnKind {
  return { ...kind, type, fill, part, accesses };
}

const day = (step: number): string => new Date(Date.UTC(2024, 0, 1 + step)).toISOString().slice(0, 10);
const integer = scalar('UInt32', 'n', Number, String);
const timestamp = (type: string): ColumnKind =>
  scalar(
    type,
    'toDateTime(1704067200 + n * 86400)',
    (step) => new Date(day(step)),
    (step) => quoted(`${day(step)} 00:00:00`),
  );
const float = scalar(
  'Float64',
  'n + 0.5',
  (step) => step + 0.5,
  (step) => `${step}.5`,
);
const decimal = scalar('Decimal(12, 2)', 'n + 0.25', (step) => `${step}.25`);
const labels = Array.from({ length: 100 }, (_, step) => `'${word(step)}' = ${step}`).join(', ');
const uuid = (step: number): string => `00000000-0000-0000-0000-${String(step).padStart(12, '0')}`;
const lowCardinality = (type: string): string => `LowCardinality(${type})`;
const path = (sql: string, get: (column: Expression) => Expression): ColumnKind['part'] => ({ sql, get });
const documents = `concat('{"a":{"word":"', ${WORD}, '","size":', toString(n), '}}')`;
const skipOnly = (kind: ColumnKind): string[] =>
  kind.accesses.filter((access) => !['key', 'projection'].includes(access));

export const columnKinds: ColumnKind[] = [
  integer,
  scalar(
    'Int8',
    'n - 50',
    (step) => step - 50,
    (step) => String(step - 50),
  ),
  scalar('UInt64', 'n + 18446744073709551000', (step) => 18446744073709551000n + BigInt(step)),
  scalar('Int128', 'n', BigInt, String),
  float,
  scalar(
    'Float32',
    'toFloat32(n + 0.1)',
    (step) => Number(`${step}.1`),
    (step) => `toFloat32(${step}.1)`,
  ),
  decimal,
  scalar(
    'Bool',
    'n >= 90',
    (step) => step >= 50,
    (step) => String(step >= 50),
  ),
  scalar('Date', "toDate('2024-01-01') + n", day),
  scalar('Date32', "toDate32('2024-01-01') + n", day),
  timestamp("DateTime('UTC')"),
  timestamp("DateTime64(3, 'UTC')"),
  timestamp("DateTime64(6, 'UTC')"),
  scalar('UUID', "toUUID(concat('00000000-0000-0000-0000-', leftPad(toString(n), 12, '0')))", uuid),
  scalar('IPv4', 'toIPv4(toUInt32(167772160 + n))', (step) => `10.0.0.${step}`),
  scalar('IPv6', "toIPv6(concat('2001:db8::', toString(n)))", (step) => `2001:db8::${step}`),
  scalar(`Enum8(${labels})`, WORD, word),
  text('String'),
  text('FixedString(5)'),
  text('LowCardinality(String)'),
  text('LowCardinality(FixedString(5))'),
  nullable(integer),
  nullable(float),
  nullable(decimal),
  nullable(timestamp("DateTime('UTC')")),
  nullable(text('String')),
  nullable(text('FixedString(5)')),
  nullable(text('String'), lowCardinality),
  { ...scalar('Array(UInt32)', '[n, 1000]', Number, String), tests: ['items'], accesses: [BLOOM, 'set(100)'] },
  { ...scalar('Array(String)', `[${WORD}]`, word), tests: ['items'], accesses: [BLOOM, 'tokenbf_v1(512, 3, 0)'] },
  {
    ...scalar('Array(Date)', "[toDate('2024-01-01') + n]", day, (step) => `toDate('${day(step)}')`),
    tests: ['items'],
    accesses: [BLOOM],
  },
  {
    ...scalar(
      'Array(UInt32)',
      '[n, 1]',
      (step) => [step, 1],
      (step) => `[${step}, 1]`,
    ),
    accesses: ['key', 'set(100)'],
  },
  {
    ...scalar(
      'Tuple(UInt32, String)',
      "(n, 'a')",
      (step) => [step, 'a'],
      (step) => `(${step}, 'a')`,
    ),
    accesses: ['key', 'set(100)'],
  },
  {
    ...scalar(
      'Tuple(UInt32, Float64)',
      '(n, 0.5)',
      (step) => [step, 0.5],
      (step) => `(${step}, 0.5)`,
    ),
    accesses: ['key', 'set(100)'],
  },
  within(
    'Tuple(a UInt32, b String)',
    "(n, 'a')",
    path('v.a', (v) => v.get('a')),
    integer,
  ),
  within(
    'Array(UInt32)',
    '[n]',
    path('v[1]', (v) => v.get(1)),
    integer,
  ),
  within(
    'Map(String, String)',
    `map('k', ${WORD})`,
    { sql: "v['k']", indexed: 'mapValues(v)', get: (v) => v.get('k') },
    text('String'),
    TEXT_INDEXES.slice(0, 3),
  ),
  within(
    'Map(String, UInt32)',
    "map('k', n)",
    path("v['k']", (v) => v.get('k')),
    integer,
  ),
  within(
    'JSON(a.word String)',
    documents,
    path('v.a.word', (v) => v.get('a.word')),
    text('String'),
  ),
  within(
    'JSON(a.size UInt32)',
    documents,
    path('v.a.size', (v) => v.get('a').get('size')),
    integer,
  ),
  within(
    'JSON',
    documents,
    path('v.a.word::String', (v) => v.get('a.word')),
    { ...text('String'), tests: ['equality', 'order', 'text'] },
    skipOnly(text('String')),
  ),
  within(
    'JSON',
    documents,
    path('v.a.word::String', (v) => v.get('a.word').as(t.String)),
    text('String'),
    skipOnly(text('String')),
  ),
  within(
    'JSON',
    documents,
    path('v.a.size::UInt32', (v) => v.get('a.size').cast(t.UInt32)),
    integer,
    skipOnly(integer),
  ),
];

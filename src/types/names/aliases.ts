import { parseCall, type Call } from './type-syntax';

/** The names from other databases that ClickHouse takes for each type. */
const ALIASES: Readonly<Record<string, string>> = {
  Int8: 'BYTE,INT1,INT1 SIGNED,TINYINT,TINYINT SIGNED',
  Int16: 'SMALLINT,SMALLINT SIGNED',
  Int32: 'INT,INT SIGNED,INTEGER,INTEGER SIGNED,MEDIUMINT,MEDIUMINT SIGNED',
  Int64: 'BIGINT,BIGINT SIGNED,SIGNED',
  UInt8: 'INT1 UNSIGNED,TINYINT UNSIGNED',
  UInt16: 'SMALLINT UNSIGNED,YEAR',
  UInt32: 'INT UNSIGNED,INTEGER UNSIGNED,MEDIUMINT UNSIGNED',
  UInt64: 'BIGINT UNSIGNED,BIT,SET,UNSIGNED',
  Float32: 'FLOAT,REAL,SINGLE',
  Float64: 'DOUBLE,DOUBLE PRECISION',
  String:
    'BINARY LARGE OBJECT,BINARY VARYING,BLOB,BYTEA,CHAR,CHAR LARGE OBJECT,CHAR VARYING,CHARACTER,' +
    'CHARACTER LARGE OBJECT,CHARACTER VARYING,CLOB,LONGBLOB,LONGTEXT,MEDIUMBLOB,MEDIUMTEXT,NATIONAL CHAR,' +
    'NATIONAL CHAR VARYING,NATIONAL CHARACTER,NATIONAL CHARACTER LARGE OBJECT,NATIONAL CHARACTER VARYING,NCHAR,' +
    'NCHAR LARGE OBJECT,NCHAR VARYING,NVARCHAR,TEXT,TINYBLOB,TINYTEXT,VARBINARY,VARCHAR,VARCHAR2',
  Bool: 'BOOLEAN',
  Decimal: 'DEC,FIXED,NUMERIC',
  FixedString: 'BINARY',
  DateTime: 'DATETIME32,TIMESTAMP',
  Geometry: 'GEOMETRY',
  IPv4: 'INET4',
  IPv6: 'INET6',
};
/** The types whose own name may be written in any case. */
const ANY_CASE =
  'Bool Date Date32 DateTime DateTime64 Decimal Decimal32 Decimal64 Decimal128 Decimal256 Enum JSON Time Time64';

const NAMES = new Map<string, string>([
  ...ANY_CASE.split(' ').map((name) => [name.toUpperCase(), name] as const),
  ...Object.entries(ALIASES).flatMap(([name, aliases]) => aliases.split(',').map((alias) => [alias, name] as const)),
]);

/** Splits a type's text as `parseCall` does, with ClickHouse's own name in place of an alias. */
export function parseTypeCall(text: string): Call {
  const words = /^\s*\w+(\s+[a-z]+){0,3}/i.exec(text)?.[0] ?? '';
  const name = NAMES.get(words.trim().replace(/\s+/g, ' ').toUpperCase());
  if (name === undefined) return parseCall(text);
  const { args } = parseCall(name + text.slice(words.length));
  if (!args?.every((arg, index) => /^\d+$/.test(arg) || (index === 1 && name === 'DateTime'))) return { name, args };
  if (name === 'DateTime' && args.length > 0)
    return args[0] === '0' ? { name, args: args.slice(1) } : { name: 'DateTime64', args };
  // The server ignores a length or a display width, as in VARCHAR(255).
  return /^(U?Int|Float|String)/.test(name) && args.length <= 2 ? { name } : { name, args };
}

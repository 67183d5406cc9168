import { DefinitionError } from '../../errors/errors';
import { parseType } from '../../types/names/parse-type';
import { parseCall, parseNamed, parseQuoted } from '../../types/names/type-syntax';
import { Code, keyCode, stringCode, type Value } from './code';

const POINT = '[number, number]';
const SCALARS: readonly [RegExp, string][] = [
  [/^(U?Int(8|16|32)|Float\d+|BFloat16)$/, 'number'],
  [/^(U?Int\d+|Interval\w+)$/, 'bigint'],
  [/^Bool$/, 'boolean'],
  [/^DateTime$/, 'Date'],
  [/^(String|FixedString|UUID|IPv[46]|Date|Date32|Decimal\d*|Time|Time64)$/, 'string'],
  [/^JSON$/, 'Record<string, unknown>'],
  [/^Point$/, POINT],
  [/^(Ring|LineString)$/, `${POINT}[]`],
  [/^(Polygon|MultiLineString)$/, `${POINT}[][]`],
  [/^MultiPolygon$/, `${POINT}[][][]`],
];

function tupleOf(args: readonly string[], codeOf: (type: string) => string, separator: string): string {
  const named = args.flatMap((arg) => parseNamed(arg) ?? []);
  if (named.length === 0) return `[${args.map(codeOf).join(', ')}]`;
  return `{ ${named.map(({ name, type }) => `${keyCode(name)}: ${codeOf(type)}`).join(separator)} }`;
}

/** The members of the union that a property of this column type holds. */
function membersOf(type: string): string[] {
  const { name, args = [] } = parseCall(type);
  const list = (members: string[]): string => (members.length > 1 ? `(${members.join(' | ')})[]` : `${members[0]}[]`);
  switch (name) {
    case 'Nullable':
      return [...membersOf(args[0]), 'null'];
    case 'LowCardinality':
    case 'SimpleAggregateFunction':
      return membersOf(args.at(-1)!);
    case 'Variant':
      return [...new Set(args.flatMap(membersOf)), 'null'];
    case 'Enum8':
    case 'Enum16':
      return args.map((arg) => stringCode(parseQuoted(arg).value));
    case 'Array':
      return [list(membersOf(args[0]))];
    case 'Tuple':
      return [tupleOf(args, valueTypeCode, '; ')];
    case 'Nested':
      return [`${tupleOf(args, valueTypeCode, '; ')}[]`];
    case 'DateTime64':
      return [Number(args[0] ?? 3) > 3 ? 'string' : 'Date'];
    case 'Map': {
      const [key, value] = args.map(valueTypeCode);
      return [/^(string$|['"])/.test(key) ? `Record<string, ${value}>` : `Map<${key}, ${value}>`];
    }
    default:
      return [SCALARS.find(([pattern]) => pattern.test(name))?.[1] ?? 'unknown'];
  }
}

/** The TypeScript type of a column's values. */
export function valueTypeCode(type: string): string {
  const members = membersOf(type);
  return members.includes('unknown') ? 'unknown' : members.join(' | ');
}

function fieldCode(type: string): string {
  const { name, args } = parseCall(type);
  if (args === undefined) return name === 'JSON' ? 't.JSON()' : `t.${name}`;
  if (name === 'Tuple') return `t.Tuple(${tupleOf(args, fieldCode, ', ')})`;
  if (name === 'Nested') return `t.Nested(${tupleOf(args, fieldCode, ', ')}, { flatten: false })`;
  if (/^(Nullable|LowCardinality|Array|Map|Variant)$/.test(name)) return `t.${name}(${args.map(fieldCode).join(', ')})`;
  if (name.startsWith('Enum')) {
    const members = args.map(parseQuoted).map(({ value, rest }) => `${keyCode(value)}: ${Number(rest.slice(1))}`);
    return `t.${name}({ ${members.join(', ')} })`;
  }
  if (!/^(FixedString|Decimal|DateTime|DateTime64|Time64)$/.test(name)) {
    throw new DefinitionError(`${name} inside a Nested that is not flattened has to be declared by hand.`);
  }
  const constants = args.map((arg) => (arg[0] === "'" ? stringCode(parseQuoted(arg).value) : Number(arg)));
  return `t.${name === 'DateTime' ? 'DateTime.in' : name}(${constants.join(', ')})`;
}

/** The first argument of `@Column`. Throws a DefinitionError for a type that Colonnade does not know. */
export function columnTypeCode(type: string): Value {
  parseType(type);
  // By its name alone, a Nested would be flattened.
  return type.startsWith('Nested(') ? new Code(fieldCode(type)) : type;
}

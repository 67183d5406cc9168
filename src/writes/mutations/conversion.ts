import { ValidationError } from '../../errors/errors';
import { callNode, type Node } from '../../sql/expressions/nodes';
import type { DataType } from '../../types/data-type';
import { DecimalType } from '../../types/numbers/decimal';
import { parseType } from '../../types/names/parse-type';
import { isLosslessChange } from '../../types/widening';

const NUMBER = /^(U?Int\d+|B?Float\d+|Decimal|Bool)/;
const FLOAT = /^(Array\()*B?Float/;
const DATE = /^Date/;
/** What the server makes from text exactly, or refuses. */
const PARSED_STRICTLY = /^(Enum|UUID|IPv|FixedString|JSON|Variant|Dynamic)/;

function coreTest(sql: string, source: string, target: string): string | undefined {
  // The server itself refuses a vector of the wrong length.
  const [, element] = /^QBit\((\w+)/.exec(target) ?? [];
  if (element !== undefined) return source === target ? undefined : coreTest(sql, source, `Array(${element})`);
  const cast = `CAST(assumeNotNull(${sql}) AS ${target})`;
  const type = parseType(target);
  // The server holds a decimal to its width in bytes, and not to its precision.
  if (type instanceof DecimalType && NUMBER.test(source)) {
    return `(${cast} = ${sql} AND abs(${cast}) <= ${type.literal(type.largest)})`;
  }
  if (/^(UUID,FixedString.*|FixedString.*,UUID)$/.test(`${source},${target}`)) {
    throw new ValidationError(
      `the server would reorder the bytes of a ${source} as a ${target}. Convert it with UUIDNumToString or UUIDStringToNum.`,
    );
  }
  const keepsAll = isLosslessChange(source, target) || target === 'String' || /AggregateFunction|Nothing/.test(source);
  if (keepsAll || (FLOAT.test(target) && /Int|Float|Decimal/.test(source)) || /^(JSON|Variant|Dynamic)/.test(target))
    return undefined;
  if (/^(Fixed)?String/.test(source)) {
    if (PARSED_STRICTLY.test(target)) return undefined;
    throw new ValidationError(
      `the query gives text for a ${target}, which the server would convert without a check. Convert it in the query.`,
    );
  }
  // Time finer than the column is cut, as on any insert. A timestamp out of range would wrap or be clamped by years.
  if (DATE.test(source) && DATE.test(target)) return `abs(toInt32(toDate32(${cast})) - toInt32(toDate32(${sql}))) <= 1`;
  if (NUMBER.test(source) && /^(Date|Enum)/.test(target)) return `toInt64(${cast}) = ${sql}`;
  return `${cast} = ${sql}`;
}

/**
 * SQL that is true where a computed value survives being stored in a column, or undefined if every value does.
 * The server itself would wrap, clamp and cut without a word, and turn NULL into a default.
 */
export function survivalTest(sql: string, sourceName: string, column: DataType): string | undefined {
  const [source, target] = [parseType(sourceName), parseType(column.name)];
  const test = coreTest(sql, source.core.castName, target.core.castName);
  if (!source.holdsNull) return test;
  if (target.holdsNull) return test && `ifNull(${test}, 1)`;
  return test ? `ifNull(isNotNull(${sql}) AND ${test}, 0)` : `isNotNull(${sql})`;
}

/** Whether a node adds, subtracts or multiplies, as an operator or as a function. */
function isArithmetic(node: Node): boolean {
  return node.kind === 'operator'
    ? /^[+*-]$/.test(node.operator)
    : node.kind === 'call' && /^(plus|minus|multiply|negate)$/.test(node.name);
}

/** Integer arithmetic in 256 bits, where a result that 64 would wrap can still be seen and refused. */
export function widened(node: Node): Node {
  if (node.kind === 'operator' && isArithmetic(node)) return { ...node, operands: node.operands.map(widened) };
  return node.kind === 'call' && isArithmetic(node)
    ? { ...node, args: node.args.map(widened) }
    : callNode('toInt256', node);
}

/** Whether `widened` is needed and exact for a node of this type. */
export function mayWrap(node: Node, typeName: string): boolean {
  return isArithmetic(node) && /^U?Int(64|128)$/.test(parseType(typeName).core.name);
}

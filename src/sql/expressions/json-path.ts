import { types } from 'node:util';
import { ConvertedType } from '../../types/custom/converted';
import type { DataType } from '../../types/data-type';
import { jsonValue, type JsonType } from '../../types/documents/json';
import { nullableOf } from '../../types/containers/nullable';
import { parseType } from '../../types/names/parse-type';
import { quoteName, quoteString } from '../../types/names/quoting';
import { toText } from '../../types/text/string';
import { Timestamp } from '../../types/time/date-time';
import { booleanForm, Form, numberForm } from './forms';
import { callNode, castNode, literalNode, operatorNode, rewrittenNode, type Node } from './nodes';
import type { Term } from './term';

function pathForm(read: (value: unknown) => unknown): ConstructorParameters<typeof Form> {
  return ['JSON path', null, (input) => input, (wire) => new ConvertedType(wire, read)];
}

const text = (value: string): Node => literalNode(quoteString(value));

/** A path as text. An index is written on `path::String`, which cannot tell a missing path from empty text. */
function asText(node: Node, type: DataType): Term {
  return { node: castNode(node, 'Nullable(String)'), type, hidesNull: true, indexed: castNode(node, 'String') };
}

/** Documents hold dates as ISO text. A cast would refuse its zone or guess at other text, as the settings decide. */
function asDate(node: Node, cast: string, type: DataType): Node {
  const { core } = type;
  const isoText = callNode(
    'extract',
    callNode('dynamicElement', node, text('String')),
    text('^[0-9]{4}-[0-9]{2}-[0-9]{2}.*'),
  );
  const parsed =
    core instanceof Timestamp
      ? callNode(
          'parseDateTime64BestEffortOrNull',
          isoText,
          literalNode(String(core.precision ?? 0)),
          text(core.zone ?? 'UTC'),
        )
      : callNode('substring', isoText, literalNode('1'), literalNode('10'));
  const typeName = text(cast === 'accurateCast' ? nullableOf(core).castName : core.castName);
  const isText = operatorNode('=', callNode('dynamicType', node), text('String'));
  return callNode('if', isText, callNode(cast, parsed, typeName), callNode(cast, node, typeName));
}

/** The value at a path of a JSON column, whose type can differ from row to row. */
export class JsonPath extends Form {
  override readonly holdsNull = true;
  override readonly canBeNullable = false;

  /** The path as a type of its own, which the server needs to group, sort or add it. */
  convertedTo(node: Node, type: DataType): Term {
    // CAST would turn a missing path into a default. As NULL, it is refused unless the type holds that.
    const typeName = nullableOf(type.core).castName;
    if (typeName === 'Nullable(String)') return asText(node, type);
    if (type.core.name.startsWith('Date')) return { node: asDate(node, 'accurateCast', type), type, hidesNull: true };
    return { node: callNode('accurateCast', node, text(typeName)), type, hidesNull: true };
  }

  /** The path as the type of `value`, and NULL in the rows where it holds something that does not convert to it. */
  comparedWith(node: Node, value: unknown): Term {
    const as = (typeName: string): Node => callNode('accurateCastOrNull', node, text(typeName));
    if (typeof value === 'string') return asText(node, parseType('Nullable(String)'));
    if (typeof value === 'number') return { node: as('Float64'), type: nullableOf(numberForm) };
    if (typeof value === 'bigint') return { node: as('Int128'), type: parseType('Nullable(Int128)') };
    if (typeof value === 'boolean') return { node: as('Bool'), type: nullableOf(booleanForm) };
    if (!types.isDate(value)) return { node };
    const type = parseType("Nullable(DateTime64(6, 'UTC'))");
    return { node: asDate(node, 'accurateCastOrNull', type), type };
  }
}

const anyValue = new JsonPath(...pathForm(jsonValue));

/** The server keeps the value at a path apart from the object under it. At most one of them is there. */
const valueOrObject = new JsonPath(
  ...pathForm((pair) => {
    const [value, object] = pair as [unknown, object];
    return jsonValue(value) ?? (Object.keys(object).length > 0 ? object : null);
  }),
);

/** `getSubcolumn` reads the whole document and no index. A path after a column's name reads only itself. */
function subcolumnOf(document: Node, name: string, sql: string): Node {
  const original = callNode('getSubcolumn', document, text(name));
  if (document.kind !== 'column' || name === '') return original;
  return rewrittenNode({ ...document, subcolumn: sql, canBeNullable: false }, original);
}

/** The value at a dotted path of a JSON document. */
export function jsonPath(document: Node, type: JsonType, key: unknown): Term {
  const path = toText(key);
  const node = subcolumnOf(document, path, quoteName(path));
  const declared = type.typedPaths.find(({ name }) => name === path);
  if (declared)
    return {
      node,
      type: declared.type.name.includes('Int64') ? parseType(declared.type.name, 'number') : declared.type,
    };
  const object = subcolumnOf(document, `^${quoteName(path)}`, `^${quoteName(path)}`);
  return {
    node,
    type: anyValue,
    object,
    selected: { node: callNode('tuple', node, object), type: valueOrObject },
    element: (inner) => (typeof inner === 'string' ? jsonPath(document, type, `${path}.${inner}`) : undefined),
  };
}

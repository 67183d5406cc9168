import { types } from 'node:util';
import { ConvertedType } from '../../types/custom/converted';
import type { DataType } from '../../types/data-type';
import { jsonValue, type JsonType } from '../../types/documents/json';
import { nullableOf } from '../../types/containers/nullable';
import { parseType } from '../../types/names/parse-type';
import { quoteName, quoteString } from '../../types/names/quoting';
import { toText } from '../../types/text/string';
import { booleanForm, Form, numberForm } from './forms';
import { callNode, castNode, literalNode, type Node } from './nodes';
import type { Term } from './term';

function pathForm(read: (value: unknown) => unknown): ConstructorParameters<typeof Form> {
  return ['JSON path', null, (input) => input, (wire) => new ConvertedType(wire, read)];
}

/** The value at a path of a JSON column, whose type can differ from row to row. */
export class JsonPath extends Form {
  override readonly holdsNull = true;
  override readonly canBeNullable = false;

  /** The path as a type of its own, which the server needs to group, sort or add it. */
  convertedTo(node: Node, type: DataType): Node {
    // CAST would turn a missing path into a default. As NULL, it is refused unless the type holds that.
    const typeName = nullableOf(type.core).castName;
    if (typeName === 'Nullable(String)') return castNode(node, typeName);
    return callNode('accurateCast', node, literalNode(quoteString(typeName)));
  }

  /** The path as the type of `value`, and NULL in the rows where it holds something else. */
  comparedWith(node: Node, value: unknown): Term {
    const as = (typeName: string): Node => callNode('accurateCastOrNull', node, literalNode(quoteString(typeName)));
    if (typeof value === 'string')
      return { node: castNode(node, 'Nullable(String)'), type: parseType('Nullable(String)') };
    if (typeof value === 'number') return { node: as('Float64'), type: nullableOf(numberForm) };
    if (typeof value === 'bigint') return { node: as('Int128'), type: parseType('Nullable(Int128)') };
    if (typeof value === 'boolean') return { node: as('Bool'), type: nullableOf(booleanForm) };
    const moment = "DateTime64(3, 'UTC')";
    return types.isDate(value) ? { node: as(moment), type: parseType(`Nullable(${moment})`) } : { node };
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

/** The value at a dotted path of a JSON document. */
export function jsonPath(document: Node, type: JsonType, key: unknown): Term {
  const path = toText(key);
  const subcolumn = (name: string): Node => callNode('getSubcolumn', document, literalNode(quoteString(name)));
  const node = subcolumn(path);
  const declared = type.typedPaths.find(({ name }) => name === path);
  if (declared)
    return {
      node,
      type: declared.type.name.includes('Int64') ? parseType(declared.type.name, 'number') : declared.type,
    };
  return {
    node,
    type: anyValue,
    selected: { node: callNode('tuple', node, subcolumn(`^${quoteName(path)}`)), type: valueOrObject },
    element: (inner) => (typeof inner === 'string' ? jsonPath(document, type, `${path}.${inner}`) : undefined),
  };
}

import { ValidationError } from '../../errors/errors';
import { locate, show } from '../../errors/refusal';
import { dataTypeOf } from '../../types/custom/custom';
import type { DataType } from '../../types/data-type';
import { isPlainObject } from '../../types/plain-values';
import { isBlank } from '../expressions/analysis';
import type { Node } from '../expressions/nodes';

function toColumn([name, type]: [string, unknown]): [string, DataType] {
  if (name === '' || name.includes('\0') || !name.isWellFormed()) {
    throw new ValidationError(`${show(name)} cannot be the name of a column.`);
  }
  try {
    return [name, dataTypeOf(type)];
  } catch (error) {
    throw locate(error, { entity: 'rows()', property: name });
  }
}

/** A table function or a SELECT with declared columns, as `` sql`numbers(10)`.rows({ number: t.UInt64 }) `` gives it. */
export class RowSource<out Row = unknown> {
  /** Carries the type. It has no value at run time. */
  declare protected readonly rowType: Row;
  /** @internal */
  readonly node: Node;
  /** @internal */
  readonly columns: ReadonlyMap<string, DataType>;

  /** @internal */
  constructor(node: Node, columns: unknown) {
    if (isBlank(node)) throw new ValidationError('rows() follows a table function or a SELECT, and this SQL is empty.');
    if (!isPlainObject(columns) || Object.keys(columns).length === 0) {
      throw new ValidationError(`rows() takes the columns, such as { number: t.UInt64 }, not ${show(columns)}.`);
    }
    this.node = node;
    this.columns = new Map(Object.entries(columns).map(toColumn));
  }
}

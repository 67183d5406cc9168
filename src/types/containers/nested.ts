import { DefinitionError } from '../../errors/errors';
import { arrayEncoder, ArrayType } from './array';
import type { TupleType } from './tuple';
import type { Encoder } from '../wire/encoder';
import { WrapperType } from './wrapper';
import type { Dialect } from '../dialect';

/** One of the array columns that a flattened Nested becomes. */
export interface NestedPart {
  /** The element's name. The column is called `column.name`. */
  readonly name: string;
  readonly type: ArrayType;
}

/** An array of objects. As a table's column, the server by default stores one array column for each element. */
export class NestedType extends WrapperType<unknown[]> {
  readonly parts: readonly NestedPart[];

  constructor(
    readonly tuple: TupleType,
    readonly flatten = true,
  ) {
    super(`Nested(${tuple.list((element) => element.name)})`, new ArrayType<unknown>(tuple));
    const { names, elements } = tuple;
    if (!names?.length) throw new DefinitionError('Nested needs named elements, as in t.Nested({ id: t.UInt32 }).');
    this.parts = names.map((name, index) => ({ name, type: new ArrayType(elements[index]) }));
  }

  /** An encoder for whole values, and the bytes of each part once they are all added. */
  flatEncoder(dialect?: Dialect): { encoder: Encoder; bytesOf: (part: number) => Uint8Array[] } {
    const elements = this.tuple.elements.map((element) => element.encoder(dialect));
    const encoder = arrayEncoder({ ...this.tuple.encoderOver(elements), data: () => [] });
    return { encoder, bytesOf: (part) => [...elements[part].prefix(), ...encoder.data(), ...elements[part].data()] };
  }
}

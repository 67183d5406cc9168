import type { DataType } from '../data-type';
import { mapColumn, type DataReader } from '../wire/column';
import type { Input, Reading } from '../wire/input';
import { WrapperType } from '../containers/wrapper';

/** Reads the bytes of one type and gives the values of another. It serves reads only. */
export class ConvertedType extends WrapperType {
  override readonly plain = false;
  override readonly canBeNullable: boolean;

  constructor(
    wire: DataType,
    private readonly convert: (value: unknown) => unknown,
    private readonly result: DataType = wire,
  ) {
    super(wire.name, wire);
    this.canBeNullable = wire.canBeNullable;
  }

  override get defaultValue(): unknown {
    return this.result.defaultValue;
  }

  override *open(input: Input): Reading<DataReader<unknown>> {
    const read = yield* this.inner.open(input);
    const { convert } = this;
    return function* (rows) {
      return mapColumn(yield* read(rows), convert);
    };
  }

  override *readValue(input: Input): Reading<unknown> {
    return this.convert(yield* this.inner.readValue(input));
  }
}

import { refusal } from '../../errors/refusal';
import { ScalarType } from '../data-type';
import { columnOf, type ColumnData } from '../wire/column';
import { fixedEncoder, type Encoder } from '../wire/encoder';
import type { Input, Reading } from '../wire/input';
import { Output } from '../wire/output';
import type { JsonSchema } from '../json-schema';

/** The type of a bare `NULL`, and of the items of `[]`. */
export class NothingType extends ScalarType<null> {
  readonly name = 'Nothing';
  readonly defaultValue = null;
  override readonly plain = true;

  toValue(input: unknown): null {
    if (input === null) return null;
    throw refusal(input, 'is a value, and the type Nothing has none.');
  }

  literal(): string {
    return 'NULL';
  }

  override jsonSchema(): JsonSchema {
    return { type: 'null' };
  }

  encoder(): Encoder {
    const output = new Output();
    return fixedEncoder(output, 1, (input) => output.int8(this.toValue(input) ?? 0));
  }

  *read(input: Input, rows: number): Reading<ColumnData<null>> {
    yield* input.take(rows);
    return columnOf(() => null);
  }

  override *readValue(input: Input): Reading<null> {
    yield* input.wait(0);
    return null;
  }
}

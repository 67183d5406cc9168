import { refusal } from '../../errors/refusal';
import { ScalarType } from '../data-type';
import type { ColumnData } from '../wire/column';
import { fixedEncoder, type Encoder } from '../wire/encoder';
import type { Input, Reading } from '../wire/input';
import { Output } from '../wire/output';
import type { JsonSchema } from '../json-schema';

const SPELLINGS = new Map<unknown, boolean>([
  ...[1, 1n, '1', 'true'].map((spelling) => [spelling, true] as const),
  ...[0, 0n, '0', 'false'].map((spelling) => [spelling, false] as const),
]);

export class BoolType extends ScalarType<boolean> {
  readonly name = 'Bool';
  readonly defaultValue = false;
  override readonly plain = true;

  toValue(input: unknown): boolean {
    if (typeof input === 'boolean') return input;
    const value = SPELLINGS.get(typeof input === 'string' ? input.trim().toLowerCase() : input);
    if (value === undefined) throw refusal(input, 'is not a boolean. Pass true, false, 1 or 0.');
    return value;
  }

  literal(value: boolean): string {
    return String(value);
  }

  override jsonSchema(): JsonSchema {
    return { type: 'boolean' };
  }

  encoder(): Encoder {
    const output = new Output();
    return fixedEncoder(output, 1, (input) => output.int8(this.toValue(input) ? 1 : 0));
  }

  *read(input: Input, rows: number): Reading<ColumnData<boolean>> {
    const bytes = yield* input.take(rows);
    return {
      values(from, to) {
        const values = new Array<boolean>(to - from);
        for (let row = from; row < to; row++) values[row - from] = bytes[row] !== 0;
        return values;
      },
    };
  }
}

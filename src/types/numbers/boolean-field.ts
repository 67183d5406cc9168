import { FieldType } from '../field-type';
import { t } from '../t';
import type { JsonSchema } from '../json-schema';

/** A boolean stored as UInt8, for tables and servers without Bool. */
export class BooleanField extends FieldType<boolean, number> {
  readonly storage: FieldType<number> = t.UInt8;
  readonly defaultValue: boolean = false;

  toValue(input: unknown): boolean {
    if (input === true || input === 1 || input === '1') return true;
    if (input === false || input === 0 || input === '0') return false;
    throw new TypeError("expected true, false, 1, 0, '1' or '0'");
  }

  toDb(value: boolean): number {
    return value ? 1 : 0;
  }

  override jsonSchema(): JsonSchema {
    return { type: 'boolean' };
  }
}

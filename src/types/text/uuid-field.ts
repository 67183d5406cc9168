import { types } from 'node:util';
import { FieldType } from '../field-type';
import { t } from '../t';
import type { JsonSchema } from '../json-schema';

/** A UUID stored as FixedString(16), in the byte order of ClickHouse's `UUIDStringToNum`. */
export class UUIDField extends FieldType<string, Uint8Array> {
  readonly storage: FieldType<Uint8Array> = t.FixedBytes(16);
  readonly defaultValue: string = t.UUID.defaultValue;

  /** Takes dashed, plain, braced or `urn:uuid:` text, 16 bytes, or a bigint. */
  toValue(input: unknown): string {
    if (typeof input === 'string') return t.UUID.toValue(input);
    if (types.isUint8Array(input) && input.length === 16) return t.UUID.toValue(Buffer.from(input).toString('hex'));
    if (typeof input === 'bigint' && BigInt.asUintN(128, input) === input) {
      return t.UUID.toValue(input.toString(16).padStart(32, '0'));
    }
    throw new TypeError('expected a UUID as text, as 16 bytes or as a 128-bit bigint');
  }

  toDb(value: string): Uint8Array {
    return Buffer.from(value.replaceAll('-', ''), 'hex');
  }

  /** Also reads a UUID that a query has turned into text. */
  override fromDb(stored: Uint8Array): string {
    return this.toValue(stored.length === 16 ? stored : Buffer.from(stored).toString());
  }

  override jsonSchema(): JsonSchema {
    return { type: 'string', format: 'uuid' };
  }
}

import { FieldType, t, type JsonSchema } from 'colonnade-orm';

const regions = new Intl.DisplayNames('en', { type: 'region', fallback: 'none' });

/** A country's two-letter code, in any case on the way in and in capitals ever after. `ZZ` means unknown. */
export class CountryField extends FieldType<string, string> {
  readonly storage = t.FixedString(2);
  readonly defaultValue = 'ZZ';

  toValue(input: unknown): string {
    const code = typeof input === 'string' && /^[a-z]{2}$/i.test(input) ? input.toUpperCase() : undefined;
    if (code !== undefined && regions.of(code) !== undefined) return code;
    throw new TypeError('expected a two-letter country code, such as DE');
  }

  toDb(value: string): string {
    return value;
  }

  override jsonSchema(): JsonSchema {
    return { type: 'string', pattern: '^[A-Za-z]{2}$', examples: ['DE'] };
  }

  /** What was stored has been checked. */
  override fromDb(stored: string): string {
    return stored;
  }
}

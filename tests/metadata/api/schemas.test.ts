import Ajv2020 from 'ajv/dist/2020';
import addFormats from 'ajv-formats';
import { Exclude, Expose, Transform } from 'class-transformer';
import { Column, F, FieldType, jsonSchemaOf, Model, schemaOf, t, type JsonSchema } from '../../../src';

class Colour extends FieldType<string, string> {
  readonly storage = t.String;
  readonly defaultValue = '#000';
  toValue(input: unknown): string {
    if (typeof input === 'string' && input.startsWith('#')) return input;
    throw new TypeError('a colour starts with #');
  }
  toDb(value: string): string {
    return value;
  }
  override jsonSchema(): JsonSchema {
    return { type: 'string', pattern: '^#' };
  }
}

class Order extends Model {
  @Column(t.UInt64, { required: true, comment: 'From the shop.' }) id!: bigint;
  @Column(t.UInt8, { default: 1 }) quantity!: number;
  @Column(t.Nullable(t.Enum8(['open', 'paid']))) status!: 'open' | 'paid' | null;
  @Column(t.Array(t.Tuple({ sku: t.String, grams: t.UInt16 }))) lines!: { sku: string; grams: number }[];
  @Column(new Colour()) colour!: string;
  @Column(t.DateTime, { materialized: F.now() }) seenAt!: Date;
  @Column(t.UInt32, { scope: 'tenant' }) accountId!: number;
  @Column(t.String, { select: false }) raw!: string;
  @Exclude() @Column(t.Bool) isTrusted!: boolean;
  @Exclude({ toPlainOnly: true }) @Column(t.String) secret!: string;
  @Expose({ name: 'ship_to' }) @Column(t.String) address!: string;
  @Transform(({ value }) => String(value), { toPlainOnly: true }) @Column(t.UInt8) priority!: number;
  @Expose() get label(): string {
    return `Order ${this.id}`;
  }
}

const propertiesOf = (schema: JsonSchema) => schema.properties as Record<string, JsonSchema>;
const { validate } = schemaOf(Order)['~standard'];

describe('jsonSchemaOf', () => {
  it('describes the keys that really go out', () => {
    const loaded = Object.assign(Order.create({ id: 1n, accountId: 7 }), { seenAt: new Date(0) });
    const schema = jsonSchemaOf(Order, { for: 'output' });
    const json = JSON.parse(JSON.stringify(loaded)) as object;
    expect(Object.keys(propertiesOf(schema)).sort()).toEqual(Object.keys(json).sort());
    expect(addFormats(new Ajv2020({ allowUnionTypes: true })).validate(schema, json)).toBe(true);
    expect(schema.required).toEqual(['id', 'quantity', 'status', 'lines', 'colour', 'seenAt', 'accountId', 'ship_to']);
    expect(propertiesOf(schema)).toMatchObject({
      id: { type: 'string', description: 'From the shop.' },
      quantity: { type: 'integer', minimum: 0, maximum: 255, default: 1 },
      colour: { pattern: '^#' },
      seenAt: { format: 'date-time', readOnly: true },
    });
  });

  it('asks for input without what is computed or excluded', () => {
    const schema = jsonSchemaOf(Order, { for: 'input' });
    expect(Object.keys(propertiesOf(schema)).join()).toBe(
      'id,quantity,status,lines,colour,accountId,raw,secret,ship_to,priority',
    );
    expect(schema).toMatchObject({ required: ['id'], additionalProperties: false });
  });

  it('gives only what is exposed of a class that is excluded whole', () => {
    @Exclude()
    class Member {
      @Expose() @Column(t.String) name!: string;
      @Column(t.String) token!: string;
    }
    expect(Object.keys(propertiesOf(jsonSchemaOf(Member)))).toEqual(['name']);
  });

  it('says null as OpenAPI 3.0 does', () => {
    const { status } = propertiesOf(jsonSchemaOf(Order, { target: 'openapi-3.0' }));
    expect(status).toEqual({ type: 'string', enum: ['open', 'paid', null], nullable: true });
  });

  it('refuses an unknown direction', () => {
    expect(() => jsonSchemaOf(Order, { for: 'in' as never })).toThrow("for must be 'input' or 'output'");
  });
});

describe('schemaOf', () => {
  it('gives the entity, with its defaults and without a tenant', () => {
    const result = validate({ id: '9007199254740993', ship_to: 'Oslo', label: 'ignored', seenAt: 'ignored' });
    if (result.issues) throw new Error(JSON.stringify(result.issues));
    expect(result.value).toBeInstanceOf(Order);
    expect(result.value).toMatchObject({ id: 9007199254740993n, quantity: 1, address: 'Oslo', status: null });
    expect([result.value.accountId, result.value.seenAt]).toEqual([undefined, undefined]);
  });

  it('reports every bad property, without advice for developers', () => {
    const input = { quantity: 300, lines: [{ sku: 'a', grams: -1 }], colour: 'red', isTrusted: true, raw: null };
    expect(validate(input).issues).toEqual([
      { path: ['id'], message: 'a value is required.' },
      { path: ['quantity'], message: '300 is out of range for UInt8 (0 to 255).' },
      { path: ['lines', 0, 'grams'], message: expect.stringContaining('-1 is out of range') },
      { path: ['colour'], message: expect.stringContaining('a colour starts with #') },
      { path: ['raw'], message: 'null is not allowed here.' },
      { path: ['isTrusted'], message: 'there is no such property.' },
    ]);
  });

  it.each([null, [], 'text', 5])('refuses %j as a whole', (input) => {
    expect(validate(input).issues).toEqual([{ message: expect.stringContaining('an object was expected') }]);
  });

  it('takes __proto__ for an unknown key', () => {
    expect(validate(JSON.parse('{"id":1,"__proto__":{"x":1}}')).issues).toMatchObject([{ path: ['__proto__'] }]);
  });
});

import { Exclude, Expose, instanceToPlain, plainToInstance, Transform } from 'class-transformer';
import { Column, DataSource, Model, sql, t } from '../../src';
import { content } from '../support/entities';

class Sample {
  @Column(t.UInt64) id!: bigint;
  @Column(t.Bytes) bytes!: Uint8Array;
  @Column(t.Array(t.Float64)) floats!: number[];
  @Column(t.DateTime64(3)) at!: Date;
  @Column(t.Map(t.Int64, t.Tuple({ hash: t.FixedBytes(1), count: t.Nullable(t.Int128) }))) nested!: Map<
    bigint,
    { hash: Uint8Array; count: bigint | null }
  >;
}

class Account extends Model {
  @Expose({ name: 'account_id' }) @Column(t.UInt64) id!: bigint;
  @Exclude() @Column(t.String) password!: string;
  @Column(t.UInt8, { materialized: sql`1` }) readonly one!: number;

  @Expose()
  get label(): string {
    return `#${this.id}`;
  }
}

const db = new DataSource({ url: 'embedded:' });
const samples = db.getRepository(Sample);
const sample = samples.create({
  id: 2n ** 64n - 1n,
  bytes: Uint8Array.of(255, 0),
  floats: [NaN, -Infinity, 0.1],
  at: new Date(1500),
  nested: new Map([[-1n, { hash: Uint8Array.of(1), count: 5n }]]),
});
const plain = {
  id: '18446744073709551615',
  bytes: '/wA=',
  floats: ['NaN', '-Infinity', 0.1],
  at: '1970-01-01T00:00:01.500Z',
  nested: { '-1': { hash: 'AQ==', count: '5' } },
};
const sent = (value: unknown) => JSON.parse(JSON.stringify(value));

describe("an entity's JSON form", () => {
  it('comes from JSON.stringify and from instanceToPlain', () => {
    expect(sent([sample])).toEqual([plain]);
    expect(sent(instanceToPlain(sample))).toEqual(plain);
  });

  it('goes back through create and through plainToInstance', () => {
    expect(content(samples.create(sent(sample)))).toEqual(content(sample));
    expect(content(plainToInstance(Sample, sent(sample) as object))).toEqual(content(sample));
  });

  it('honours @Exclude and @Expose, both ways', () => {
    const account = Object.assign(Account.create({ id: 7, password: 'secret' }), { one: 1 });
    expect(sent(account)).toEqual({ account_id: '7', label: '#7', one: 1 });
    expect(sent(instanceToPlain(account))).toEqual(sent(account));
    expect(db.getRepository(Account).create(sent(account))).toEqual({ id: 7n, password: '' });
    expect(plainToInstance(Account, { account_id: '7' }).id).toBe(7n);
  });

  it("leaves a class's own toJSON alone", () => {
    class Own {
      @Column(t.Int64) id = 1n;
      toJSON() {
        return 'own';
      }
    }
    expect(sent(new Own())).toBe('own');
  });
});

it('applies a @Transform that is the only rule of its class', () => {
  class Card {
    @Transform(() => '***', { toPlainOnly: true }) @Column(t.String) number = '4111';
  }
  expect(JSON.stringify(new Card())).toBe('{"number":"***"}');
});

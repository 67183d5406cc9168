import { Column, Engine, Model, t, Table, ValidationError } from '../../src';
import { useDatabase } from '../support/database';
import { embedded } from '../support/engines';

@Table('visits')
@Engine('Memory')
class Visit extends Model {
  @Column(t.Date) day!: string;
  @Column(t.UInt64, { default: 1 }) hits!: bigint;
  @Column(t.Array(t.UInt8)) codes: number[] = [200];
  #opened = 0;

  open(): number {
    return ++this.#opened;
  }
}

describe('a Model', () => {
  const visits = useDatabase(embedded, { entities: [Visit] }).getRepository(Visit);

  it('converts each assignment', () => {
    const visit = Object.assign(new Visit(), { day: new Date('2024-02-01T23:00:00Z'), hits: '7' });
    expect(visit).toEqual({ day: '2024-02-01', hits: 7n, codes: [200] });
  });

  it('refuses an assignment there and then, and keeps its value', () => {
    const visit = Visit.create({ day: '2024-02-01' });
    expect(() => (visit.day = '1922-05-31')).toThrow(ValidationError);
    expect(() => (visit.day = '1922-05-31')).toThrow(/Visit\.day: .*\(1970-01-01 to 2149-06-06\)/);
    expect(visit.day).toBe('2024-02-01');
  });

  it('fills defaults in create, and refuses unknown properties', () => {
    expect(Visit.create()).toEqual({ day: '1970-01-01', hits: 1n, codes: [200] });
    expect(() => Visit.create({ dya: 1 } as never)).toThrow(/Visit\.dya: there is no such column/);
  });

  it('is still checked, and whole, after it is read', async () => {
    await visits.insert(Visit.create({ hits: 2 }));
    const [visit] = await visits.find();
    expect(visit).toBeInstanceOf(Visit);
    expect([visit.hits, visit.open()]).toEqual([2n, 1]);
    expect(() => (visit.hits = -1n)).toThrow(/out of range/);
  });

  it('has a change inside an array refused by the insert', async () => {
    const visit = Visit.create();
    visit.codes.push(404);
    await expect(visits.insert(visit)).rejects.toThrow(/Visit\.codes\[1\] \(row 0\)/);
  });
});

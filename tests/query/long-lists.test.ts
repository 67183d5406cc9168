import { In } from '../../src';
import { embedded } from '../support/engines';
import { usePeople } from './people';

describe('a long list', () => {
  const { query } = usePeople(embedded);
  const from = (first: number) => Array.from({ length: 2000 }, (_, index) => first + index);
  const having = (...lists: number[][]) => query.where(...lists.map((list) => ({ passport: In(list) })));
  const namesIn = async (...lists: number[][]) => (await having(...lists).explain({ kind: 'AST' })).match(/_list\w+/g)!;

  it('is named by its contents, so that no cache takes one query for another', async () => {
    const [first, again, other] = await Promise.all([from(1), from(1), from(6)].map((list) => namesIn(list)));
    expect(again).toEqual(first);
    expect(other).not.toEqual(first);
  });

  it('can stand beside an equal list, and beside another', async () => {
    expect(await having(from(1), from(1), from(6)).getCount()).toBe(1);
  });
});

import { typeErrors } from './type-errors';

it('tells snippets that compile from those that do not', () => {
  const errors = typeErrors(
    {
      exact: 'expectType<{ id: bigint }[]>()(rows);',
      wider: 'expectType<{ id: bigint | null }[]>()(rows);',
      untyped: 'expectType<{ id: bigint }[]>()(JSON.parse(""));',
      untypedProperty: 'expectType<{ id: bigint }[]>()([{ id: JSON.parse("") }]);',
      wrong: 'const id: number = rows[0].id;',
    },
    { prelude: 'declare const rows: { id: bigint }[];' },
  );
  expect(errors).toEqual({
    exact: [],
    wider: [expect.any(String)],
    untyped: [expect.any(String)],
    untypedProperty: [expect.any(String)],
    wrong: ["Type 'bigint' is not assignable to type 'number'."],
  });
});

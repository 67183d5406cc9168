import { typeErrors } from '../support/type-errors';

it('lets a variable that starts as a fragment or a type take another', () => {
  const errors = typeErrors(
    {
      fragment: 'let condition = sql`1`; condition = condition.and(sql.raw("2")); [sql`1`].push(F.count());',
      type: 'let small = t.UInt8; small = t.Float64; let big = t.UInt64; big = t.Int128;',
    },
    { prelude: "import { F, sql, t } from 'colonnade-orm';" },
  );
  expect(errors).toEqual({ fragment: [], type: [] });
});

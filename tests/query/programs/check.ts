import { QueryError, ValidationError, type DataSource } from '../../../src';
import { Choices, textOf, toRow, type Builder, type Tables } from './model';
import { program } from './programs';

/** The server cannot run every correlated subquery, nor join on a constant, and says so. */
function isUnsupported(error: unknown, { used }: Choices): error is QueryError {
  if (!(error instanceof QueryError)) return false;
  const names = [
    'INVALID_JOIN_ON_EXPRESSION',
    ...(used.has('correlated') ? ['NOT_IMPLEMENTED', 'UNSUPPORTED_METHOD'] : []),
  ];
  return names.includes(error.codeName!);
}

/** Counts the programs that were answered, and what they used, so that a run of refusals cannot pass. */
export class Tally {
  readonly features = new Set<string>();
  readonly refusals: string[] = [];
  total = 0;
  answered = 0;
}

/** The distinct rows in a random order, from a short page and a page of the rest. */
async function twoPages(choices: Choices, builder: Builder, names: readonly string[]): Promise<object[]> {
  const order = () => ({
    direction: choices.of(['ASC', 'DESC'] as const),
    nulls: choices.of(['LAST', 'FIRST'] as const),
  });
  const sorted = names.reduce((query, name) => query.orderBy(name, order()), builder.asSubquery().distinct());
  const { items, next } = await sorted.paginateByCursor({ pageSize: 1 + choices.below(3) });
  return next === null ? items : [...items, ...(await sorted.paginateByCursor({ pageSize: 1e6, after: next })).items];
}

/** Runs one random program, and compares its rows with those that plain JavaScript works out from `tables`. */
export async function checkProgram(
  db: DataSource,
  numbers: readonly number[],
  tables: Tables,
  tally: Tally,
): Promise<void> {
  const choices = new Choices(numbers);
  const { columns, build, rows } = program(choices, 2);
  let text = '';
  tally.total++;
  try {
    const builder = build({ db, callbacks: new Map() });
    text = builder.getSql();
    const actual = (await builder.getMany()).map((row: object) => toRow(columns, row));
    const expected = rows({ tables, rows: new Map() });
    expect(textOf(actual).sort()).toEqual(textOf(expected).sort());
    if (choices.oneIn(4)) expect(await builder.getCount()).toBe(expected.length);
    if (choices.oneIn(6) && !Object.values(columns).includes('list')) {
      const paged = await twoPages(choices, builder, Object.keys(columns));
      expect(new Set(textOf(paged.map((row) => toRow(columns, row))))).toEqual(new Set(textOf(expected)));
      expect(paged).toHaveLength(new Set(textOf(expected)).size);
    }
  } catch (error) {
    // Every value here fits every type, so a refusal is for the builder to make, before there is any SQL.
    if ((error instanceof ValidationError && text === '') || isUnsupported(error, choices))
      return void tally.refusals.push(error.message);
    throw new Error(`${(error as Error).message}\n${text}`, { cause: error });
  }
  tally.answered++;
  for (const feature of choices.used) tally.features.add(feature);
}

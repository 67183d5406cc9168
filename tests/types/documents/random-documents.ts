import fc from 'fast-check';
import { texts } from '../random-types';

export type Document = Record<string, unknown>;

/** Text that a server takes for a date or a number, by itself or beside other rows. */
export const guessable = fc.constantFrom(
  ...[
    '1961-07-23',
    '1988-04-09',
    '2024-02-30',
    '2024-03-05 10:00:00',
    '2025-02-03T04:05:06Z',
    '2025-02-03T04:05:06.789Z',
  ],
  ...['3', '45356', '20240305', '1709641800', '2024/03/05', '5 March 2024', '09:05', '1e3', 'true', 'null', '[1]'],
);

const scalars = fc.oneof(
  guessable,
  texts,
  fc.boolean(),
  fc.constantFrom(null, 0, 1, -1, 1.5, 2n ** 63n, -(2n ** 63n), 2 ** 53, 1e21, 5e-324),
  fc.double({ noNaN: true, noDefaultInfinity: true }),
  fc.maxSafeInteger(),
);

// Few keys, so that the rows of a batch meet at the same paths.
const keys = fc.oneof(
  { arbitrary: fc.constantFrom('a', 'b', 'a-b', '0'), weight: 5 },
  fc.constantFrom('', '__proto__', 'é', '😀', '\uffff', 'a b', '`', 'a%2Eb'),
);

export const { document: documents } = fc.letrec<{ value: unknown; document: Document }>((tie) => ({
  value: fc.oneof(
    { maxDepth: 4 },
    { arbitrary: scalars, weight: 3 },
    fc.array(tie('value'), { maxLength: 3 }),
    tie('document'),
  ),
  document: fc.dictionary(keys, tie('value'), { maxKeys: 3, noNullPrototype: true }),
}));

const isObject = (value: unknown): value is Document =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** What a JSON column keeps of a value: no key whose value is null or an object without values. */
export function kept(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(kept);
  if (!isObject(value)) return value;
  const entries = Object.entries(value).map(([key, item]) => [key, kept(item)] as const);
  return Object.fromEntries(
    entries.filter(([, item]) => item !== null && !(isObject(item) && Object.keys(item).length === 0)),
  );
}

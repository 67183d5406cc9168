/** TEST_EMBEDDED_ONLY=1 starts no server and skips the tests that need one. */
export const embeddedOnly = process.env.TEST_EMBEDDED_ONLY === '1';

/** TEST_REQUIRE_SERVERS=1, as in CI, makes a missing server a failure instead of a skip. */
export const serversRequired = process.env.TEST_REQUIRE_SERVERS === '1';

/** TEST_DEEP=1, which `npm run test:deep` sets, makes property tests long and adds the `*.deep.test.ts` files. */
export const isDeep = process.env.TEST_DEEP === '1';

const DEEP_FACTOR = 20;

/** The number of cases for a property test that runs `quick` of them in CI. FC_RUNS replaces it. */
export function runs(quick: number): number {
  return Number(process.env.FC_RUNS ?? (isDeep ? quick * DEEP_FACTOR : quick));
}

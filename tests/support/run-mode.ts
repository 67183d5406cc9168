/** TEST_EMBEDDED_ONLY=1 starts no server and skips the tests that need one. */
export const embeddedOnly = process.env.TEST_EMBEDDED_ONLY === '1';

/** TEST_REQUIRE_SERVERS=1, as in CI, makes a missing server a failure instead of a skip. */
export const serversRequired = process.env.TEST_REQUIRE_SERVERS === '1';

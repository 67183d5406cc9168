import { isDeep } from './run-mode';

export interface TestEngine {
  /** For test titles: `describe.each(engines)('on $name', …)`. */
  name: string;
  url: string;
  /** ClickHouse 24.8 or later. Debian's 18.16 is not. */
  modern: boolean;
}

export const embedded: TestEngine = { name: 'chDB', url: 'embedded:', modern: true };

/** The run's shared HTTP server, which the global set-up found or started. Never stop or restart it. */
export const server: TestEngine | undefined = process.env.COLONNADE_TEST_SERVER
  ? (JSON.parse(process.env.COLONNADE_TEST_SERVER) as TestEngine)
  : undefined;

/** These folders test SQL, which does not depend on the driver, so they run on both engines only under `test:deep`. */
const SQL_TESTS = /[\\/]tests[\\/](migrations|query|repository|schema|sql|types)[\\/]/;
const needsOneEngine = !isDeep && typeof expect === 'function' && SQL_TESTS.test(expect.getState().testPath ?? '');

export const engines: TestEngine[] = !server ? [embedded] : needsOneEngine ? [server] : [embedded, server];

export const modernEngines: TestEngine[] = engines.filter((engine) => engine.modern);

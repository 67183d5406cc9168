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

export const engines: TestEngine[] = server ? [embedded, server] : [embedded];

export const modernEngines: TestEngine[] = engines.filter((engine) => engine.modern);

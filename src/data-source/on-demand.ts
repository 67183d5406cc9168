/* eslint-disable @typescript-eslint/no-require-imports -- `import()` would make every caller asynchronous */

/** What only schema changes need. It is a third of the package, and most processes never load it. */
export const onDemand = {
  schema: () => require('../schema/schema') as typeof import('../schema/schema'),
  migrations: () => require('../migrations/run/runner') as typeof import('../migrations/run/runner'),
  generation: () =>
    require('../schema/generate/generate-entities') as typeof import('../schema/generate/generate-entities'),
  tableLookup: () => require('../schema/live/entity-for-table') as typeof import('../schema/live/entity-for-table'),
};

/** @type {import('jest').Config} */
module.exports = {
  testEnvironment: 'node',
  roots: ['<rootDir>/src', '<rootDir>/tests'],
  testMatch: ['<rootDir>/tests/**/*.test.ts'],
  testPathIgnorePatterns: process.env.TEST_DEEP === '1' ? [] : ['\\.deep\\.test\\.ts$'],
  transform: {
    '\\.ts$': ['@swc/jest', require('./scripts/swc-options')],
    // The Parquet packages are ES modules only, which Node can require and jest cannot.
    '/(hyparquet[^/]*|hysnappy)/.*\\.js$': ['@swc/jest', { module: { type: 'commonjs' }, jsc: { target: 'es2022' } }],
  },
  transformIgnorePatterns: ['/node_modules/(?!hyparquet|hysnappy)'],
  moduleNameMapper: {
    '^colonnade-orm$': '<rootDir>/src/index.ts',
    '^colonnade-orm/(nestjs|sync|testing)$': '<rootDir>/src/$1/index.ts',
    // A dynamic import() must name the compiled file.
    '^(\\.\\.?/.*)\\.js$': ['$1.js', '$1.ts'],
  },
  globalSetup: '<rootDir>/tests/support/global-setup.ts',
  globalTeardown: '<rootDir>/tests/support/global-teardown.ts',
  setupFilesAfterEnv: ['<rootDir>/tests/support/file-setup.ts'],
  testTimeout: process.env.TEST_DEEP === '1' ? 3_600_000 : 60_000,
  // Tests often wait for a server, so one worker more than there are cores keeps them all busy.
  maxWorkers: Math.min(require('node:os').availableParallelism() + 1, 6),
  workerIdleMemoryLimit: '1500MB',
};

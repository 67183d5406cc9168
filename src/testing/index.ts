/**
 * A real ClickHouse server for tests and development, without Docker. Start at {@link startServer}.
 *
 * @packageDocumentation
 * @module colonnade-orm/testing
 */
export { startServer, type LocalServer, type ServerOptions } from './start-server';

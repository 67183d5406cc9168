export { AbortError, TimeoutError } from './cancellation';
export type { Logger, LogLevel, LogMethod } from './logger';
export type { ClientOptions, ConnectionOptions, ConnectionSetOptions, RetryOptions, RunOptions } from './options';
export type { RoutedEntity, Router, RoutingHints } from './router';
export type { Settings } from './settings';

export { AbortError, TimeoutError } from './calls/cancellation';
export type { Logger, LogLevel, LogMethod } from './options/logger';
export type {
  ClientOptions,
  ConnectionOptions,
  ConnectionSetOptions,
  QuerySummary,
  RetryOptions,
  RunOptions,
} from './options/options';
export type { RoutedEntity, Router, RoutingHints } from './router';
export type { Settings } from './options/settings';

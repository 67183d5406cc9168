import type { pino } from 'pino';
import { DefinitionError } from '../../errors/errors';

/** One level of a logger. */
export type LogMethod = (fields: object, message: string) => void;

/** The part of a pino logger that Colonnade uses. */
export interface Logger {
  readonly debug: LogMethod;
  readonly info: LogMethod;
  readonly warn: LogMethod;
  readonly error: LogMethod;
  /** Spares the work of making records that would be dropped. */
  isLevelEnabled?(level: string): boolean;
}

/** The least important records that are written. */
export type LogLevel = 'trace' | 'debug' | 'info' | 'warn' | 'error' | 'fatal' | 'silent';

const LEVELS: readonly unknown[] = ['trace', 'debug', 'info', 'warn', 'error', 'fatal'];
const METHODS = ['debug', 'info', 'warn', 'error'] as const;

const drop = (): void => undefined;
const SILENT: Logger = { debug: drop, info: drop, warn: drop, error: drop, isLevelEnabled: () => false };

export function resolveLogger(option: Logger | LogLevel = 'silent'): Logger {
  if (option === 'silent') return SILENT;
  if (LEVELS.includes(option)) {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- keeps the package quick to load
    const createLogger = require('pino') as typeof pino;
    return createLogger({ name: 'colonnade', level: option as LogLevel });
  }
  if (typeof option === 'object' && METHODS.every((method) => typeof option?.[method] === 'function')) return option;
  throw new DefinitionError("The logger option takes a pino logger, or a level such as 'debug'.");
}

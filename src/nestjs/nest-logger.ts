import { types } from 'node:util';
import { Logger as NestLogger } from '@nestjs/common';
import type { Logger, LogLevel, LogMethod } from '../index';
import { DEFAULT_NAME } from './tokens';

const LEVELS: readonly unknown[] = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'];

function printable(_key: string, value: unknown): unknown {
  if (typeof value === 'bigint') return String(value);
  return types.isNativeError(value) ? `${value.name}: ${value.message}` : value;
}

/** Turns a level into a logger that writes to Nest's. Anything else is for the DataSource to use or refuse. */
export function resolveLogger(option: Logger | LogLevel = 'info', name: string): Logger | LogLevel {
  if (!LEVELS.includes(option)) return option;
  const nest = new NestLogger(name === DEFAULT_NAME ? 'Colonnade' : `Colonnade:${name}`);
  const isLevelEnabled = (level: string): boolean => LEVELS.indexOf(level) >= LEVELS.indexOf(option);
  // One line of text is the only form that every LoggerService prints alike.
  const forward =
    (level: LogLevel, method: 'debug' | 'log' | 'warn' | 'error'): LogMethod =>
    (fields, message) => {
      if (isLevelEnabled(level)) nest[method](`${message} ${JSON.stringify(fields, printable)}`);
    };
  return {
    debug: forward('debug', 'debug'),
    info: forward('info', 'log'),
    warn: forward('warn', 'warn'),
    error: forward('error', 'error'),
    isLevelEnabled,
  };
}

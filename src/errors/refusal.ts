import { types } from 'node:util';
import { ValidationError, type ValidationPlace } from './errors';

const SHOWN_LENGTH = 60;

/** A value as a message shows it: short, on one line, and without the contents of containers. */
export function show(value: unknown): string {
  if (typeof value === 'string') {
    return JSON.stringify(value.slice(0, SHOWN_LENGTH)) + (value.length > SHOWN_LENGTH ? '…' : '');
  }
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'object' || value === null) {
    const text = String(value);
    return text.length > 80 ? `${text.slice(0, SHOWN_LENGTH)}…` : text;
  }
  if (types.isDate(value)) return Number.isNaN(value.getTime()) ? 'an invalid Date' : value.toISOString();
  if (Array.isArray(value)) return `an array of ${value.length}`;
  if (types.isUint8Array(value)) return `${value.length} bytes`;
  return types.isMap(value) ? 'a Map' : 'an object';
}

/** The error for a value that a type does not take. `problem` continues the sentence that the value starts. */
export function refusal(value: unknown, problem: string): ValidationError {
  if (value === null) return new ValidationError('null is not allowed here. Declare the type as t.Nullable(…).');
  return new ValidationError(`${show(value)} ${problem}`);
}

/** Gives an error its place. A path is put in front of the one that the error already has. */
export function locate(error: unknown, place: ValidationPlace): ValidationError {
  if (!(error instanceof ValidationError)) {
    return new ValidationError(messageOf(error), { ...place, cause: error });
  }
  return new ValidationError(error.reason, {
    entity: place.entity ?? error.entity,
    property: place.property ?? error.property,
    row: place.row ?? error.row,
    line: place.line ?? error.line,
    path: (place.path ?? '') + (error.path ?? '') || undefined,
    cause: error.cause,
  });
}

/** The message of anything that was thrown. */
export function messageOf(error: unknown): string {
  return types.isNativeError(error) || error instanceof Error ? error.message : String(error);
}

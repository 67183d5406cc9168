/** The base of every error that Colonnade throws. */
export class ColonnadeError extends Error {
  override readonly name: string = 'ColonnadeError';

  constructor(message: string, options: { cause?: unknown } = {}) {
    super(message, options.cause === undefined ? undefined : { cause: options.cause });
  }
}

/** Where a refused value was found. */
export interface ValidationPlace {
  /** The entity's class name. */
  readonly entity?: string;
  /** The entity's property. */
  readonly property?: string;
  /** The way into a nested value, such as `[2].price`. */
  readonly path?: string;
  /** The row's position in the input, from 0. */
  readonly row?: number;
  /** The line of an imported file on which the row starts, from 1. */
  readonly line?: number;
}

/** Up to the first full stop that ends a sentence, which one inside a quoted value does not. */
const FIRST_SENTENCE = /^(?:"(?:[^"\\]|\\.)*"|[^"])*?\.(?= [A-Z])/;

/** A value, filter or option was refused before anything was sent. */
export class ValidationError extends ColonnadeError implements ValidationPlace {
  override readonly name: string = 'ValidationError';
  readonly entity?: string;
  readonly property?: string;
  readonly path?: string;
  readonly row?: number;
  readonly line?: number;
  /** The message without its place. */
  readonly reason: string;
  /** In an insert from an iterable, the rows that earlier batches stored. */
  rowsWritten?: number;

  constructor(reason: string, options: ValidationPlace & { cause?: unknown } = {}) {
    const { entity, property, path, row, line } = options;
    const subject = [entity, property].filter((part) => part !== undefined).join('.') + (path ?? '');
    const position = line === undefined ? (row === undefined ? '' : ` (row ${row})`) : ` (line ${line})`;
    const place = (subject + position).trimStart();
    super(place === '' ? reason : `${place}: ${reason}`, options);
    this.entity = entity;
    this.property = property;
    this.path = path;
    this.row = row;
    this.line = line;
    this.reason = reason;
  }

  /** What is wrong, without the advice for developers that `reason` goes on to give. It suits an HTTP response. */
  get publicReason(): string {
    const { reason, cause } = this;
    // What the application's own code threw, as a custom type does, is worded by the application.
    if (cause instanceof Error && cause.message === reason) return reason;
    return FIRST_SENTENCE.exec(reason)?.[0] ?? reason;
  }
}

/** The rows of a scoped entity were used outside `withScope` and `withoutScope`, or against the scope in force. */
export class ScopeError extends ColonnadeError {
  override readonly name: string = 'ScopeError';
}

/** An entity, a type or a DataSource is declared wrongly. */
export class DefinitionError extends ColonnadeError {
  override readonly name: string = 'DefinitionError';
}

/** What is known about a failed statement. */
export interface QueryErrorDetails {
  /** ClickHouse's error number, such as 60. */
  readonly code?: number;
  /** ClickHouse's name for the number, such as `UNKNOWN_TABLE`. */
  readonly codeName?: string;
  /** The id under which the server logged the statement. */
  readonly queryId?: string;
  /** The statement, with `?` in place of its values. */
  readonly sql?: string;
}

/** The server refused a statement, or its result could not be read. */
export class QueryError extends ColonnadeError implements QueryErrorDetails {
  override readonly name: string = 'QueryError';
  readonly code?: number;
  readonly codeName?: string;
  readonly queryId?: string;
  readonly sql?: string;

  constructor(message: string, options: QueryErrorDetails & { cause?: unknown } = {}) {
    super(message, options);
    this.code = options.code;
    this.codeName = options.codeName;
    this.queryId = options.queryId;
    this.sql = options.sql;
  }
}

/** The server could not be reached, refused the credentials, or stopped answering. */
export class ConnectionError extends ColonnadeError {
  override readonly name: string = 'ConnectionError';
  /** ClickHouse's error number, when the server gave one. */
  readonly code?: number;
  /** ClickHouse's name for the number, such as `AUTHENTICATION_FAILED`. */
  readonly codeName?: string;

  constructor(message: string, options: { cause?: unknown; code?: number; codeName?: string } = {}) {
    super(message, options);
    this.code = options.code;
    this.codeName = options.codeName;
  }
}

/** An insert failed after its rows were validated. */
export class InsertError<Row = unknown> extends ColonnadeError {
  override readonly name: string = 'InsertError';
  /** The rows that are not known to be stored. Not enumerable, so that loggers leave the values out. */
  declare readonly rows: readonly Row[];
  /** How many rows were stored before the failure. */
  readonly rowsWritten: number;
  /** ClickHouse's error number, when the server gave one. */
  readonly code?: number;

  constructor(message: string, options: { rows: readonly Row[]; rowsWritten: number; cause?: unknown }) {
    super(message, options);
    Object.defineProperty(this, 'rows', { value: options.rows });
    this.rowsWritten = options.rowsWritten;
    const { cause } = options;
    this.code = cause instanceof QueryError || cause instanceof ConnectionError ? cause.code : undefined;
  }
}

/** A write or a schema change was asked of something that is read-only. */
export class ReadonlyError extends ColonnadeError {
  override readonly name: string = 'ReadonlyError';
}

/** An `…OrFail` call found no row. */
export class EntityNotFoundError extends ColonnadeError {
  override readonly name: string = 'EntityNotFoundError';

  constructor(
    /** The entity's class name. */
    readonly entity: string,
  ) {
    super(`No ${entity} matches the query.`);
  }
}

/** A migration could not be loaded, checked, applied or reverted. */
export class MigrationError extends ColonnadeError {
  override readonly name: string = 'MigrationError';
  /** The migration's name, when one is to blame. */
  readonly migration?: string;
  /** The step that failed, from 1. */
  readonly step?: number;

  constructor(message: string, options: { cause?: unknown; migration?: string; step?: number } = {}) {
    super(message, options);
    this.migration = options.migration;
    this.step = options.step;
  }
}

import type { Block, TypeChooser } from '../native/block-reader';
import type { Dialect } from '../types/dialect';

/** A list of values that travels beside a statement, as a table with the one column `value`. */
export interface EncodedTable {
  readonly name: string;
  readonly typeName: string;
  /** One Native block. */
  readonly pieces: readonly Uint8Array[];
}

/** What a statement has cost. A figure that the server did not give in full is absent. */
export interface StatementFigures {
  readonly readRows?: number;
  readonly readBytes?: number;
  readonly writtenRows?: number;
  readonly elapsedMs?: number;
}

/** One attempt at one statement. Its names and settings have been checked already. */
export interface DriverRequest {
  readonly statement: { readonly text: string; readonly redacted: string };
  /** Whether the statement is a query that the engine can answer block by block. */
  readonly streams: boolean;
  /** Its first keyword, such as `SET`. */
  readonly operation?: string;
  /** Reads and writes wait in queues of their own. An urgent statement waits in none, and is in no session. */
  readonly queue?: 'read' | 'write' | 'urgent';
  readonly queryId: string;
  readonly roles?: readonly string[];
  readonly quotaKey?: string;
  /** The format of the result, by ClickHouse's name. Default: Native. */
  readonly format?: string;
  /** Whether a gateway drops URL parameters, so that what a header can carry must travel in one. */
  readonly usesHeaders?: boolean;
  /** Has the server hold its answer back until the statement has ended, which completes the figures. */
  readonly waitsForEnd?: boolean;
  /** The current database, or none for the user's own. */
  readonly database?: string;
  readonly settings: Readonly<Record<string, string>>;
  readonly dialect?: Dialect;
  /** How long a server may stay silent. Default: no limit. */
  readonly idleTimeoutMs?: number;
  readonly tables?: readonly EncodedTable[];
  /** Native blocks for a statement of the form `INSERT INTO table (columns)`. */
  readonly body?: readonly Uint8Array[];
  /** Told the size of each piece of the result. */
  readonly onBytes?: (count: number) => void;
  /** Called when the whole answer has arrived. */
  readonly onFigures?: (figures: StatementFigures) => void;
  /** Called when a statement that was given up could not be stopped on the server. */
  readonly onLeftRunning?: (cause: unknown) => void;
  /** Stops the statement on the server, and fails the call with the signal's reason. */
  readonly signal: AbortSignal;
}

/** Where a driver sends its statements. It holds no credentials. */
export interface DriverAddress {
  readonly label: string;
  readonly host?: string;
  readonly port?: number;
}

/** Carries statements to one ClickHouse. It neither retries nor logs. */
export interface Driver {
  readonly address: DriverAddress;
  open(): Promise<void>;
  /** Gives the result as fast as it is consumed. Leaving early stops the statement. */
  read(request: DriverRequest, chooseType?: TypeChooser): AsyncGenerator<Block>;
  /** Like `read`, but gives the bytes of one document in the request's `format`. */
  export(request: DriverRequest): AsyncGenerator<Uint8Array>;
  /** Runs a statement to its end and discards the result. */
  execute(request: DriverRequest): Promise<void>;
  /** A driver whose statements run one at a time in a new session, which its `close` ends. */
  session(): Driver;
  /** Releases everything. The driver can be opened again. */
  close(): Promise<void>;
}

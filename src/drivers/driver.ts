import type { Block, TypeChooser } from '../native/block-reader';
import type { Dialect } from '../types/dialect';

/** A list of values that travels beside a statement, as a table with the one column `value`. */
export interface EncodedTable {
  readonly name: string;
  readonly typeName: string;
  /** One Native block. */
  readonly pieces: readonly Uint8Array[];
}

/** One attempt at one statement. Its names and settings have been checked already. */
export interface DriverRequest {
  readonly statement: { readonly text: string; readonly redacted: string };
  /** Whether the statement is a query that the engine can answer block by block. */
  readonly streams: boolean;
  readonly queryId: string;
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
  /** Runs a statement to its end and discards the result. */
  execute(request: DriverRequest): Promise<void>;
  /** Releases everything. The driver can be opened again. */
  close(): Promise<void>;
}

import type { TypeChooser } from '../../native/block-reader';
import type { RunOptions } from './options';

/** The options of a call, with those that only the layers above may give. */
export interface CallOptions extends RunOptions {
  /** The table's name, for logs and spans. */
  readonly table?: string;
  /** Marks a statement that serves another call. It needs neither the handshake nor the database. */
  readonly isNested?: boolean;
  /** Replaces the connection's number of attempts. */
  readonly attempts?: number;
}

export interface ReadOptions extends CallOptions {
  readonly chooseType?: TypeChooser;
  /**
   * For a caller that gathers the whole result before it shows any. The read may then start over midway, and calls
   * this first: the caller must drop what it has gathered.
   */
  readonly onRestart?: () => void;
}

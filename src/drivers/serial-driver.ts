import { QueryError } from '../errors/errors';
import type { Block, TypeChooser } from '../native/block-reader';
import type { Driver, DriverAddress, DriverRequest } from './driver';
import { Slots } from './slots';

const MOST_BYTES_AHEAD = 256 * 1024 * 1024;

type Statements = Pick<Driver, 'read' | 'export' | 'execute' | 'close'>;

/**
 * Runs a session's statements one at a time, as a server demands. A statement inside a stream's loop would wait for
 * that stream for ever, so the rest of a stream is read into memory as soon as another statement waits.
 */
export class SerialDriver implements Driver {
  readonly address: DriverAddress;
  readonly #outside: Driver;
  readonly #inside: Statements;
  readonly #turn = new Slots(1);
  #waiting = 0;
  #readAhead?: () => void;

  constructor(outside: Driver, inside: Statements) {
    this.address = outside.address;
    this.#outside = outside;
    this.#inside = inside;
  }

  open(): Promise<void> {
    return this.#outside.open();
  }

  read(request: DriverRequest, chooseType?: TypeChooser): AsyncGenerator<Block> {
    if (request.queue === 'urgent') return this.#outside.read(request, chooseType);
    return this.#stream(request, (counted) => this.#inside.read(counted, chooseType));
  }

  export(request: DriverRequest): AsyncGenerator<Uint8Array> {
    return this.#stream(request, (counted) => this.#inside.export(counted));
  }

  async execute(request: DriverRequest): Promise<void> {
    if (request.queue === 'urgent') return this.#outside.execute(request);
    await this.#take(request);
    await this.#inside.execute(request).finally(() => this.#turn.release());
  }

  session(): Driver {
    return this.#outside.session();
  }

  close(): Promise<void> {
    return this.#inside.close();
  }

  async #take({ signal }: DriverRequest): Promise<void> {
    this.#waiting++;
    this.#readAhead?.();
    await this.#turn.take(signal).finally(() => this.#waiting--);
  }

  async *#stream<Item>(
    request: DriverRequest,
    start: (request: DriverRequest) => AsyncGenerator<Item>,
  ): AsyncGenerator<Item> {
    await this.#take(request);
    const ahead: Item[] = [];
    let bytesAhead = 0;
    let end: { readonly error?: unknown } | undefined;
    let pulling: Promise<void> | undefined;
    const onBytes = (count: number): void => {
      bytesAhead = ahead.length === 0 ? 0 : bytesAhead + count;
      request.onBytes?.(count);
    };
    const source = start({ ...request, onBytes });
    const finish = async (outcome: NonNullable<typeof end>): Promise<void> => {
      if (end !== undefined) return;
      end = outcome;
      this.#readAhead = undefined;
      await source.return(undefined).finally(() => this.#turn.release());
    };
    const step = async (): Promise<void> => {
      try {
        if (bytesAhead > MOST_BYTES_AHEAD) throw tooFarAhead(request);
        const next = await source.next();
        if (next.done) await finish({});
        else ahead.push(next.value);
      } catch (error) {
        await finish({ error });
      }
    };
    const pull = (): Promise<void> => (pulling ??= step().finally(() => (pulling = undefined)));
    const readAhead = async (): Promise<void> => {
      while (end === undefined && this.#waiting > 0) await pull();
    };
    this.#readAhead = () => void readAhead();
    this.#readAhead();
    try {
      while (ahead.length > 0 || end === undefined) {
        if (ahead.length > 0) yield ahead.shift()!;
        else await pull();
      }
      if ('error' in end) throw end.error;
    } finally {
      await finish({});
    }
  }
}

function tooFarAhead({ queryId, statement }: DriverRequest): QueryError {
  return new QueryError(
    'A session runs one statement at a time, and the rest of this stream is too large to hold while another one runs. ' +
      'Read it to its end first, or run one of the two outside the session.',
    { queryId, sql: statement.redacted },
  );
}

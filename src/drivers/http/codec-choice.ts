import type { ClickHouseClientConfigOptions } from '@clickhouse/client';
import { DefinitionError } from '../../errors/errors';
import { show } from '../../errors/refusal';
import type { DriverRequest } from '../driver';
import { TransportError } from '../transport-error';
import { acceptedEncodings, availableCodecs, type CodecName, type RequestCodec } from './compression';

/** A smaller body fits into a packet or two as it is. */
const SMALLEST_COMPRESSED = 2048;
/** Those of the official client, whose option this reads. */
const CLIENT_LEVELS: Readonly<Record<CodecName, number>> = { gzip: 6, br: 4, zstd: 3 };

type Option = boolean | { readonly codec: CodecName; readonly level?: number; readonly quality?: number };

function namedCodec(option: Exclude<Option, false>): RequestCodec {
  const { codec: name, level, quality }: Exclude<Option, boolean> = option === true ? { codec: 'gzip' } : option;
  if (availableCodecs().some((codec) => codec.name === name))
    return { name, level: level ?? quality ?? CLIENT_LEVELS[name] };
  throw new DefinitionError(`client.compression: this Node has no codec ${show(name)}. Use compression: true instead.`);
}

/** The codecs of a connection: those that `client.compression` names, and otherwise the best that work. */
export class CodecChoice {
  readonly acceptEncoding?: string;
  readonly #isNamed: boolean;
  /** Undefined until it is known which codec arrives, and null if none does. */
  #codec?: RequestCodec | null;

  constructor(isWanted: boolean, { request, response }: ClickHouseClientConfigOptions['compression'] = {}) {
    if (response) this.acceptEncoding = namedCodec(response).name;
    else if (isWanted && response === undefined) this.acceptEncoding = acceptedEncodings();
    this.#isNamed = Boolean(request);
    if (request) this.#codec = namedCodec(request);
    else if (!isWanted || request === false) this.#codec = null;
  }

  /**
   * Servers and gateways differ in what they decompress, and none says so beforehand.
   * @param probe Sends a harmless statement with a codec.
   */
  async forInsert(
    { body = [], signal }: DriverRequest,
    probe: (codec: RequestCodec) => Promise<void>,
  ): Promise<RequestCodec | undefined> {
    if (this.#isNamed || this.#codec === null) return this.#codec ?? undefined;
    if (body.reduce((sum, { length }) => sum + length, 0) < SMALLEST_COMPRESSED) return undefined;
    if (this.#codec !== undefined) return this.#codec;
    let isSettled = true;
    for (const codec of availableCodecs()) {
      try {
        await probe(codec);
        return (this.#codec = codec);
      } catch (error) {
        signal.throwIfAborted();
        if (error instanceof TransportError && error.traits.transient) isSettled = false;
      }
    }
    if (isSettled) this.#codec = null;
    return undefined;
  }
}

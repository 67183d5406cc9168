import { readBlocks, TruncatedError, type Block, type TypeChooser } from '../../native/block-reader';
import type { DriverRequest } from '../driver';
import { queryError } from '../server-error';
import { TrailingException } from './trailing-exception';
import { cutError } from '../transport-error';

const HOLDS_TEXT = /String|JSON|Dynamic|Object/;

/** The body of a response with status 200. */
export interface ResponseBody {
  readonly address: string;
  readonly chunks: AsyncIterable<Buffer>;
  readonly exceptionTag?: string;
}

/** Prefers the server's own words to the broken stream that they came with. */
function explain(error: unknown, watch: TrailingException, request: DriverRequest): unknown {
  const text = request.signal.aborted ? undefined : watch.text;
  return text === undefined ? error : queryError(text, request);
}

/** Reads the blocks of a response, and throws the exception that it ends with, if any. */
export async function* responseBlocks(
  body: ResponseBody,
  request: DriverRequest,
  chooseType?: TypeChooser,
): AsyncGenerator<Block> {
  const watch = new TrailingException(body.exceptionTag);
  let inDoubt = false;
  async function* data(): AsyncGenerator<Uint8Array> {
    for await (const chunk of body.chunks) {
      const bytes = watch.push(chunk);
      if (bytes.length > 0) yield bytes;
    }
    if (watch.held.length === 0) return;
    if (watch.isCertain) throw queryError(watch.text!, request);
    // These bytes are data only if they end the last block exactly.
    inDoubt = true;
    yield watch.held;
  }

  const last: Block[] = [];
  let isConsuming = false;
  try {
    for await (const block of readBlocks(data(), chooseType, request.dialect)) {
      isConsuming = true;
      if (inDoubt) last.push(block);
      else yield block;
      isConsuming = false;
    }
  } catch (error) {
    if (isConsuming) throw error;
    throw explain(error instanceof TruncatedError ? cutError(error, body.address) : error, watch, request);
  }
  // An exception can have just the length that a block lacks. Only a column of text could really end with one.
  const lastType = last.at(-1)?.columns.at(-1)?.typeName;
  if (lastType !== undefined && !HOLDS_TEXT.test(lastType) && watch.text?.endsWith('\n'))
    throw queryError(watch.text, request);
  yield* last;
}

/** How every version ends the text of an exception. In CSV and JSON, a stored copy of one is followed by a quote. */
const EXCEPTION_END = /(?:\(version [^\n"]*\)\.?|e\.what\(\) = [\w:]+)\n$/;

/** Gives the bytes of a response of any format, and throws the exception that it ends with, if any. */
export async function* responseBytes(body: ResponseBody, request: DriverRequest): AsyncGenerator<Uint8Array> {
  const watch = new TrailingException(body.exceptionTag);
  let isConsuming = false;
  try {
    for await (const chunk of body.chunks) {
      const bytes = watch.push(chunk);
      isConsuming = true;
      if (bytes.length > 0) yield bytes;
      isConsuming = false;
    }
  } catch (error) {
    throw isConsuming ? error : explain(error, watch, request);
  }
  const { text } = watch;
  if (text !== undefined && (body.exceptionTag !== undefined || EXCEPTION_END.test(text)))
    throw queryError(text, request);
  if (watch.held.length > 0) yield watch.held;
}

/** Reads a response of any format to its end, and throws the exception that it ends with, if any. */
export async function drainResponse(body: ResponseBody, request: DriverRequest): Promise<void> {
  const watch = new TrailingException(body.exceptionTag);
  try {
    for await (const chunk of body.chunks) watch.push(chunk);
  } catch (error) {
    throw explain(error, watch, request);
  }
  if (watch.isCertain) throw queryError(watch.text!, request);
}

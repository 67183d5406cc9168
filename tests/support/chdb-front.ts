import { once } from 'node:events';
import type { ServerResponse } from 'node:http';
import type { DriverRequest, EncodedTable } from '../../src/drivers/driver';
import { EmbeddedEngine } from '../../src/drivers/embedded/engine';
import { EmbeddedRun, sessionSetup } from '../../src/drivers/embedded/run';
import { startLoopbackServer, type LoopbackServer, type SeenRequest } from './loopback-server';

/** How a server reports an error that follows status 200: before 24.11, up to 25.10, and since. */
export const EXCEPTION_FORMS = ['appended', 'fenced', 'tagged'] as const;
export type ExceptionForm = (typeof EXCEPTION_FORMS)[number];
export const EXCEPTION_TAG = 'qzkwvhrnmbtxlpdf';

export function trailingException(form: ExceptionForm, text: string): Buffer {
  const message = `${text}\n`;
  if (form === 'appended') return Buffer.from(message);
  if (form === 'fenced') return Buffer.from(`__exception__\r\n${message}`);
  const length = Buffer.byteLength(message);
  return Buffer.from(
    `\r\n__exception__\r\n${EXCEPTION_TAG}\r\n${message}${length} ${EXCEPTION_TAG}\r\n__exception__\r\n`,
  );
}

export interface ChdbFront extends LoopbackServer {
  exceptionForm: ExceptionForm;
}

/**
 * ClickHouse's HTTP interface over chDB, so that a current engine can be reached through the official client.
 * It answers in the Native format only, checks no password, and shares its data with `embedded:` DataSources.
 * The user `reader` has `readonly=1`.
 */
export async function startChdbFront(): Promise<ChdbFront> {
  const engine = await EmbeddedEngine.acquire(undefined);
  const answering = new Set<Promise<void>>();

  async function answer(seen: SeenRequest, response: ServerResponse): Promise<void> {
    const closed = new AbortController();
    const request = await toDriverRequest(seen, closed.signal);
    const handle = engine.openHandle();
    const run = new EmbeddedRun(engine, handle, request);
    response.on('close', () => {
      closed.abort();
      run.interrupt(closed.signal.reason);
    });
    const form = front.exceptionForm;
    if (form === 'tagged') response.setHeader('X-ClickHouse-Exception-Tag', EXCEPTION_TAG);
    try {
      for await (const chunk of run.chunks(profileOf(seen) + sessionSetup(request))) {
        if (chunk.length > 0 && !response.write(chunk)) await once(response, 'drain', { signal: closed.signal });
      }
      response.end();
    } catch (error) {
      const text = ((error as Error).cause as Error | undefined)?.message ?? String(error);
      if (!response.headersSent) response.writeHead(500).end(`${text}\n`);
      else if (form === 'appended') response.end(trailingException(form, text));
      else response.write(trailingException(form, text), () => response.socket?.end());
    } finally {
      await run.finish();
      handle.close();
    }
  }

  const server = await startLoopbackServer(async (seen, response) => {
    const answered = answer(seen, response);
    answering.add(answered);
    await answered.finally(() => answering.delete(answered));
  });
  const front: ChdbFront = {
    ...server,
    exceptionForm: 'tagged',
    async stop() {
      await server.stop();
      await Promise.allSettled(answering);
      await engine.release();
    },
  };
  return front;
}

function profileOf({ message }: SeenRequest): string {
  const login = Buffer.from(message.headers.authorization?.replace('Basic ', '') ?? '', 'base64').toString();
  return login.startsWith('reader:') ? 'SET readonly = 1; ' : '';
}

async function toDriverRequest(
  { message, parameters, body }: SeenRequest,
  signal: AbortSignal,
): Promise<DriverRequest> {
  const {
    query = '',
    database,
    query_id: queryId,
    default_format: _format,
    ...settings
  } = Object.fromEntries(parameters);
  const contentType = message.headers['content-type'] ?? '';
  const tables: EncodedTable[] = [];
  let text = query;
  let data: Buffer | undefined;
  if (contentType.startsWith('multipart/')) {
    const form = await new Response(body, { headers: { 'content-type': contentType } }).formData();
    for (const [name, value] of form) {
      if (typeof value !== 'string') {
        const typeName = settings[`${name}_structure`].replace('value ', '');
        tables.push({ name, typeName, pieces: [new Uint8Array(await value.arrayBuffer())] });
        delete settings[`${name}_structure`];
        delete settings[`${name}_format`];
      } else text += value;
    }
  } else {
    const whole = Buffer.concat([Buffer.from(query && `${query}\n`), body]);
    const format = whole.indexOf(' FORMAT Native\n');
    text = whole.toString('utf8', 0, format < 0 ? undefined : format);
    data = format < 0 ? undefined : whole.subarray(format + ' FORMAT Native\n'.length);
  }
  const statement = { text, redacted: text };
  return {
    statement,
    streams: /^SELECT/i.test(text),
    queryId,
    database,
    settings,
    tables,
    body: data && [data],
    signal,
  };
}

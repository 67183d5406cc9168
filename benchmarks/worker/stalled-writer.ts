import { once } from 'node:events';
import { createServer, request, type Server } from 'node:http';
import { request as secureRequest } from 'node:https';
import type { AddressInfo } from 'node:net';
import { setTimeout } from 'node:timers/promises';
import { DataSource } from 'colonnade-orm';
import type { Target } from '../contenders/contender';
import { collectGarbage } from './measure';

const ROWS_OFFERED = 1_000_000;
const LOOK_MS = 1500;

/** What a writer with default options holds, once it has stopped taking rows and again a while later. */
export interface StalledWriter {
  readonly rowsOffered: number;
  readonly looks: readonly { readonly rows: number; readonly pendingMb: number; readonly memoryMb: number }[];
}

function memoryMb(): number {
  // Buffers are freed by the collection after the one that finds them dead.
  collectGarbage();
  collectGarbage();
  const { heapUsed, external } = process.memoryUsage();
  return (heapUsed + external) / 2 ** 20;
}

/** A proxy that leaves each request unread until `gate` resolves. */
async function startProxy({ origin, protocol }: URL, gate: () => Promise<void>): Promise<Server> {
  const send = protocol === 'https:' ? secureRequest : request;
  const server = createServer((incoming, outgoing) => {
    const { host: _, ...headers } = incoming.headers;
    void gate().then(() => {
      const upstream = send(origin + incoming.url, { method: incoming.method, headers }, (response) =>
        response.pipe(outgoing.writeHead(response.statusCode!, response.headers)),
      );
      incoming.pipe(upstream.on('error', () => outgoing.destroy()));
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server;
}

export async function stallWriter({ url, database, workload }: Target): Promise<StalledWriter> {
  let gate = Promise.resolve();
  let resume!: () => void;
  const server = new URL(url);
  const proxy = await startProxy(server, () => gate);
  const db = await new DataSource({
    url: `http://${server.username}:${server.password}@127.0.0.1:${(proxy.address() as AddressInfo).port}`,
    database,
  }).initialize();
  const repository = db.getRepository(workload.entity);
  const writer = repository.createWriter();
  gate = new Promise((resolve) => (resume = resolve));

  const before = memoryMb();
  const writing = (async () => {
    for (const row of workload.rows(ROWS_OFFERED)) await writer.write(row);
    await writer.close();
  })();
  const look = (): StalledWriter['looks'][number] => {
    const { rowsPending, bytesPending } = writer.stats;
    return { rows: rowsPending, pendingMb: bytesPending / 2 ** 20, memoryMb: memoryMb() - before };
  };
  for (let taken = -1; taken !== writer.stats.rowsPending; await setTimeout(LOOK_MS)) taken = writer.stats.rowsPending;
  const looks = [look(), await setTimeout(2 * LOOK_MS).then(look)];

  resume();
  await writing;
  const stored = await repository.count();
  await db.destroy();
  proxy.close();
  if (stored !== ROWS_OFFERED) throw new Error(`The writer stored ${stored} of ${ROWS_OFFERED} rows.`);
  return { rowsOffered: ROWS_OFFERED, looks };
}

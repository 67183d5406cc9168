import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { pipeline, Transform } from 'node:stream';

/** Timers fire late, so the link may make up for this much idle time. */
const SLACK_MS = 3;

/** One direction of a link, which all its connections share. */
class Lane {
  #freeAt = 0;

  constructor(private readonly bytesPerMs: number) {}

  /** Passes each chunk on when its last byte would have arrived. */
  pace(): Transform {
    return new Transform({
      transform: (chunk: Buffer, _encoding, done) => {
        const now = performance.now();
        this.#freeAt = Math.max(this.#freeAt, now - SLACK_MS) + chunk.length / this.bytesPerMs;
        if (this.#freeAt <= now) done(null, chunk);
        else setTimeout(done, this.#freeAt - now, null, chunk);
      },
    });
  }
}

export interface PacedLink {
  readonly url: string;
  close(): void;
}

/** A TCP proxy to a server, with a limited bandwidth each way and no added latency. */
export async function startPacedLink(target: string, megabits: number): Promise<PacedLink> {
  const url = new URL(target);
  if (url.protocol !== 'http:') throw new Error('The paced link needs a server with an http: URL.');
  const address = { host: url.hostname, port: Number(url.port || 80), noDelay: true };
  const [up, down] = [new Lane(megabits * 125), new Lane(megabits * 125)];
  const sockets = new Set<Socket>();
  const server = createServer({ noDelay: true }, (near) => {
    sockets.add(near);
    const far = connect(address);
    pipeline(near, up.pace(), far, down.pace(), near, () => sockets.delete(near));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  url.host = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  return {
    url: url.href,
    close() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}

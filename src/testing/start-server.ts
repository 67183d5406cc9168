import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { resolve } from 'node:path';
import { inspect } from 'node:util';
import { ConnectionError, ValidationError } from '..';
import { HOST, USER } from './config';
import { startEngine, type EngineProcess } from './engine-process';
import { isPort, keepLogin, loginOf, randomPassword, type Login } from './kept-login';
import { findEngine } from './peers';

/** Another process may take a free port before the engine binds it. */
const PORT_ATTEMPTS = 3;

/** Options of {@link startServer}. */
export interface ServerOptions {
  /** Keeps the data and the password in this folder. Default: a temporary folder, removed when the server stops. */
  readonly folder?: string;
  /** The HTTP port. Default: the port that the folder last had if it is free, and otherwise any free port. */
  readonly port?: number;
}

/** A running local server. */
export interface LocalServer extends AsyncDisposable {
  /** For a DataSource or any other client. It holds the password. */
  readonly url: string;
  /** Ends the server cleanly, and resolves once its port and folder are free. It is safe to repeat. */
  stop(): Promise<void>;
  /** Resolves when the server has ended: to `undefined` after `stop()`, and to an error if it ended by itself. */
  readonly ended: Promise<Error | undefined>;
}

/**
 * Starts a real ClickHouse server on loopback, with a random password. It ends when this process does.
 * It needs the packages `chdb` and `ffi-rs`.
 */
export async function startServer(options: ServerOptions = {}): Promise<LocalServer> {
  checkOptions(options);
  findEngine();
  const folder = options.folder === undefined ? undefined : resolve(options.folder);
  const login: Login = folder === undefined ? { password: randomPassword() } : await loginOf(folder);
  const [engine, port] = await listen(folder, login, options.port || undefined);
  let isStopping = false;
  const stop = (): Promise<void> => {
    isStopping = true;
    return engine.stop();
  };
  if (folder !== undefined && port !== login.port) {
    await keepLogin(folder, { ...login, port }).catch(async (error: unknown) => {
      await stop();
      throw error;
    });
  }
  return {
    url: `http://${USER}:${encodeURIComponent(login.password)}@${HOST}:${port}`,
    stop,
    ended: engine.ended.then((output) =>
      isStopping ? undefined : new ConnectionError(`The local server ended unexpectedly. ${output}`.trim()),
    ),
    [Symbol.asyncDispose]: stop,
  };
}

async function listen(folder: string | undefined, login: Login, asked?: number): Promise<[EngineProcess, number]> {
  for (let attempt = 1; ; attempt++) {
    const port = asked ?? (await freePort(login.port).catch(() => freePort()));
    try {
      return [await startEngine({ folder, port, password: login.password }), port];
    } catch (cause) {
      const { message } = cause as Error;
      if (/Cannot lock file|Another server instance/i.test(message)) {
        throw new ConnectionError(
          `The folder ${folder} is in use. Stop the server or the embedded DataSource that has it open, or choose another.`,
          { cause },
        );
      }
      if (!/Address already in use/i.test(message)) throw cause;
      if (asked !== undefined || attempt === PORT_ATTEMPTS) {
        throw new ConnectionError(`Port ${port} is in use. Choose another, or leave it out to get a free one.`, {
          cause,
        });
      }
    }
  }
}

async function freePort(wanted = 0): Promise<number> {
  const probe = createServer().listen(wanted, HOST);
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return port;
}

function checkOptions(options: ServerOptions): void {
  if (typeof options !== 'object' || options === null) {
    throw new ValidationError(`startServer takes an object such as { folder, port }, not ${inspect(options)}.`);
  }
  const { folder, port, ...others } = options;
  const [unknown] = Object.keys(others);
  if (unknown !== undefined) throw new ValidationError(`startServer has no option ${unknown}. Use folder or port.`);
  if (folder !== undefined && (typeof folder !== 'string' || folder === '')) {
    throw new ValidationError(`folder must be a path, not ${inspect(folder)}.`);
  }
  if (port !== undefined && port !== 0 && !isPort(port)) {
    throw new ValidationError(`port must be a whole number up to 65535, not ${inspect(port)}.`);
  }
}

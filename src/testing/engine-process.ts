import { execFile, spawn } from 'node:child_process';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { ConnectionError } from '..';
import { CHILD_PROGRAM, READY, type ChildOrders } from './child-program';
import { HOST, serverXml, usersXml, type ExtraConfig } from './config';
import { findEngine } from './peers';

const KEPT_OUTPUT = 4000;

export interface EngineOptions {
  /** Without one, the data is temporary. */
  readonly folder?: string;
  readonly port: number;
  /** For the native protocol, which Distributed tables speak. */
  readonly tcpPort?: number;
  readonly password: string;
  readonly extra?: ExtraConfig;
}

export interface EngineProcess {
  readonly pid: number;
  /** Gives the end of the process's output once it has ended, for whatever reason. */
  readonly ended: Promise<string>;
  stop(): Promise<void>;
}

/** Runs chDB's engine as a server in a child process, and resolves once it listens. */
export async function startEngine(options: EngineOptions): Promise<EngineProcess> {
  const files = findEngine();
  const runFolder = await mkdtemp(join(tmpdir(), 'colonnade-server-'));
  const removeRunFolder = (): Promise<void> => rm(runFolder, { recursive: true, force: true });
  try {
    return await launch({ ...files, ...(await prepare(runFolder, options)) }, removeRunFolder);
  } catch (error) {
    await removeRunFolder();
    throw error;
  }
}

async function prepare(
  runFolder: string,
  { folder = join(runFolder, 'data'), port, tcpPort, password, extra = {} }: EngineOptions,
): Promise<Omit<ChildOrders, 'ffi' | 'library'>> {
  const names = ['users.xml', 'config.xml', 'start.sql', 'hold', 'stop.sql'];
  const [users, config, start, hold, stop] = names.map((name) => join(runFolder, name));
  await writeFile(users, usersXml(password, extra));
  await writeFile(config, serverXml(users, extra));
  await promisify(execFile)('mkfifo', [hold]);
  const protocols = tcpPort === undefined ? ['HTTP'] : ['TCP', 'HTTP'];
  const toListen = (verb: string): string => protocols.map((name) => `SYSTEM ${verb} LISTEN ${name};`).join('');
  await writeFile(start, toListen('START'));
  await writeFile(stop, `${toListen('STOP')} KILL QUERY WHERE user != currentUser() ASYNC FORMAT Null;`);
  const args = [
    'clickhouse',
    `--config-file=${config}`,
    `--path=${folder}`,
    `--listen_host=${HOST}`,
    `--http_port=${port}`,
    ...(tcpPort === undefined ? [] : [`--tcp_port=${tcpPort}`]),
    ...[start, hold, stop].map((file) => `--queries-file=${file}`),
  ];
  return { args, hold, temporary: [runFolder] };
}

function launch(orders: ChildOrders, cleanUp: () => Promise<void>): Promise<EngineProcess> {
  // Its own process group keeps Ctrl-C from the engine, which would take it for the end of a statement.
  const child = spawn(process.execPath, ['-e', CHILD_PROGRAM, JSON.stringify(orders)], {
    detached: true,
    env: { ...process.env, NODE_OPTIONS: '' },
  });
  let output = '';
  const ended = new Promise((resolve) => child.on('close', resolve))
    .then(cleanUp)
    .then(() => output.replace(READY, '').trim());
  const stop = async (): Promise<void> => {
    child.stdin.destroy();
    await ended;
  };
  return new Promise((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding('utf8').on('data', (text: string) => {
        output = (output + text).slice(-KEPT_OUTPUT);
        if (output.includes(READY)) resolve({ pid: child.pid!, ended, stop });
      });
    }
    child.on('error', reject);
    ended.then((text) => reject(new ConnectionError(`The local server did not start: ${text}`)), reject);
  });
}

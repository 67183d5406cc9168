import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

const START_TIMEOUT_MS = 60_000;

export interface ServerProcess {
  readonly pid: number;
  /** Ends the process as a crash would, and waits until it is gone. Safe to repeat. */
  kill(): Promise<void>;
}

export interface ServerCommand {
  command: string;
  args: string[];
  logFile: string;
  /** Polled until it gives true. A rejection counts as "not yet". */
  isReady(): Promise<boolean>;
}

/** Distinct loopback ports that were free a moment ago. */
export async function freePorts(count: number): Promise<number[]> {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

/** Starts a server and waits until it is ready. If it exits or hangs instead, the error holds the end of its log. */
export async function startServerProcess({ command, args, logFile, isReady }: ServerCommand): Promise<ServerProcess> {
  const log = openSync(logFile, 'a');
  // On Linux the kernel ends the server with this process, even when a test run is killed outright.
  const [file, ...rest] =
    process.platform === 'linux' ? ['setpriv', '--pdeathsig', 'KILL', command, ...args] : [command, ...args];
  const child = spawn(file, rest, { stdio: ['ignore', log, log] });
  closeSync(log);
  await once(child, 'spawn');

  let running = true;
  const exited = once(child, 'exit').then(() => void (running = false));
  const kill = async (): Promise<void> => {
    child.kill('SIGKILL');
    await exited;
  };

  const deadline = Date.now() + START_TIMEOUT_MS;
  while (running && Date.now() < deadline) {
    if (await isReady().catch(() => false)) return { pid: child.pid!, kill };
    await sleep(40);
  }
  await kill();
  throw new Error(`${command} did not start. Its log ends:\n${readFileSync(logFile, 'utf8').slice(-2000)}`);
}

/** Another process may take a free port before the server binds it, so a failed start is tried on new ports. */
export async function startOnFreePorts<T>(count: number, start: (ports: number[]) => Promise<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await start(await freePorts(count));
    } catch (error) {
      if (attempt === 3 || !/address already in use/i.test(String(error))) throw error;
    }
  }
}

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { projectRoot } from '../support/folders';

export interface Service {
  readonly url: string;
  output(): string;
  get(path: string): Promise<Answer>;
  /** Sends a string as it is, and anything else as JSON. */
  post(path: string, body: unknown): Promise<Answer>;
  /** Gives the exit code, or the signal that ended the process. Safe to repeat. */
  stop(signal?: NodeJS.Signals): Promise<number | string>;
}

export interface Answer {
  status: number;
  body: Record<string, unknown>;
}

/** Starts a program that prints `Listening on URL`. */
export async function startService(command: string, cwd: string, env: NodeJS.ProcessEnv): Promise<Service> {
  const child = spawn('sh', ['-c', command], { cwd, env: { ...process.env, PORT: '0', NO_COLOR: '1', ...env } });
  const closed = once(child, 'close').then(([code, signal]) => (code ?? signal) as number | string);
  let output = '';
  const url = await new Promise<string>((resolve, reject) => {
    const timer = setTimeout(() => child.kill('SIGKILL'), 100_000);
    const read = (chunk: Buffer): void => {
      output += chunk.toString();
      const found = /Listening on (http:\/\/127\.0\.0\.1:\d+)\D/.exec(output);
      if (!found) return;
      clearTimeout(timer);
      resolve(found[1]);
    };
    child.stdout.on('data', read);
    child.stderr.on('data', read);
    void closed.then((status) => {
      clearTimeout(timer);
      reject(new Error(`${command} ended with ${status}:\n${output}`));
    });
  });
  const call = async (path: string, init?: RequestInit): Promise<Answer> => {
    const response = await fetch(url + path, init);
    return { status: response.status, body: JSON.parse(await response.text()) };
  };
  return {
    url,
    output: () => output,
    get: (path) => call(path),
    post: (path, body) =>
      call(path, {
        method: 'POST',
        headers: { 'Content-Type': 'application/json' },
        body: typeof body === 'string' ? body : JSON.stringify(body),
      }),
    stop(signal = 'SIGTERM') {
      child.kill(signal);
      return closed;
    },
  };
}

/** Starts an example with the command of its npm script, without the step that installs. */
export function startExample(name: string, env: NodeJS.ProcessEnv = {}): Promise<Service> {
  const { scripts } = JSON.parse(readFileSync(join(projectRoot, 'package.json'), 'utf8'));
  const command = scripts[`example:${name}`].split('&&').at(-1);
  return startService(command, projectRoot, { CLICKHOUSE_URL: '', CLICKHOUSE_DATABASE: '', ...env });
}

export async function until(condition: () => Promise<boolean> | boolean): Promise<void> {
  for (const deadline = Date.now() + 40_000; !(await condition()); await sleep(50)) {
    if (Date.now() > deadline) throw new Error(`Still false: ${condition.toString()}`);
  }
}

/** Has 100 clients post without a pause until they are turned away, and sends SIGTERM in the thick of it. */
export async function terminateUnderLoad(
  service: Service,
  event: object,
  path = '/events',
): Promise<{ acknowledged: Answer['body'][]; status: number | string | undefined }> {
  const acknowledged: Answer['body'][] = [];
  let stopped: Promise<number | string> | undefined;
  const client = async (): Promise<void> => {
    for (;;) {
      const answer = await service.post(path, event).catch(() => undefined);
      if (answer === undefined) return;
      expect(answer.status).toBe(202);
      if (acknowledged.push(answer.body) === 1000) stopped = service.stop();
    }
  };
  await Promise.all(Array.from({ length: 100 }, client));
  return { acknowledged, status: await stopped };
}

/** More may be stored than was acknowledged, since an answer can be cut off on its way. */
export function expectStoredOnce(acknowledged: unknown[], stored: { id: string }[]): void {
  const ids = new Set<unknown>(stored.map(({ id }) => id));
  expect(acknowledged.filter((id) => !ids.has(id))).toEqual([]);
  expect(ids.size).toBe(stored.length);
}

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';

export interface RunOptions {
  cwd: string;
  env?: NodeJS.ProcessEnv;
  timeoutMs?: number;
}

export interface RunResult {
  /** The exit code, or the signal that ended the process. */
  status: number | string;
  stdout: string;
  stderr: string;
}

/** The environment of a user's shell, without what `npm test` and jest add. */
export function userEnvironment(): NodeJS.ProcessEnv {
  const added = /^(npm_(package|lifecycle|command|config_local_prefix)|JEST_|NODE_ENV$|FORCE_COLOR$)/;
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => !added.test(name)));
}

/** Runs a program to its end, as if from a user's shell rather than from inside `npm test`. */
export async function run(command: string, args: string[], options: RunOptions): Promise<RunResult> {
  const child = spawn(command, args, {
    cwd: options.cwd,
    env: { ...userEnvironment(), ...options.env },
    stdio: ['ignore', 'pipe', 'pipe'],
    timeout: options.timeoutMs ?? 240_000,
    killSignal: 'SIGKILL',
  });
  const [stdout, stderr] = await Promise.all([text(child.stdout), text(child.stderr), once(child, 'close')]);
  return { status: child.exitCode ?? String(child.signalCode), stdout, stderr };
}

/** Gives the standard output of a program that must succeed, and throws with all its output otherwise. */
export async function outputOf(command: string, args: string[], options: RunOptions): Promise<string> {
  const { status, stdout, stderr } = await run(command, args, options);
  if (status !== 0) throw new Error(`${[command, ...args].join(' ')} ended with ${status}\n${stdout}\n${stderr}`);
  return stdout;
}

import { fork, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import type { ContenderName } from '../contenders';
import type { Assignment, Session } from './session';

/** Where workers run, and on which server. */
export interface Stage {
  /** Holds the built package and the workers' code. */
  readonly folder: string;
  readonly url: string;
  readonly database: string;
  readonly compresses?: boolean;
  /** A folder for CPU profiles of Colonnade's workers. */
  readonly profile?: string;
}

/** A Session in a child process: plain Node, with the built package. */
export class Worker {
  jobs: readonly string[] = [];

  private constructor(
    readonly name: ContenderName,
    private readonly child: ChildProcess,
  ) {}

  static async start(stage: Stage, assignment: Omit<Assignment, 'url' | 'database' | 'compresses'>): Promise<Worker> {
    const { folder, url, database, compresses, profile } = stage;
    const { contender, workload } = assignment;
    const execArgv = ['--expose-gc', '--no-deprecation'];
    if (profile && contender === 'colonnade') {
      execArgv.push('--cpu-prof', `--cpu-prof-dir=${profile}`, `--cpu-prof-name=${workload}.cpuprofile`);
    }
    const worker = new Worker(contender, fork('benchmarks/built/worker.js', { cwd: folder, execArgv }));
    worker.jobs = await worker.call('open', { ...assignment, url, database, compresses });
    return worker;
  }

  call<Method extends keyof Session>(
    method: Method,
    ...[argument]: Parameters<Session[Method]>
  ): Promise<Awaited<ReturnType<Session[Method]>>> {
    const { child, name } = this;
    return new Promise((resolve, reject) => {
      const onExit = (): void => reject(new Error(`${name} ended with ${child.exitCode ?? child.signalCode}.`));
      child.once('exit', onExit).once('message', ({ result, error }: { result: never; error?: string }) => {
        child.off('exit', onExit);
        if (error === undefined) resolve(result);
        else reject(new Error(`${name} failed: ${error}`));
      });
      child.send({ method, argument }, (error) => error && reject(error));
    });
  }

  async stop(): Promise<void> {
    if (!this.child.connected) return;
    await this.call('close');
    this.child.disconnect();
    await once(this.child, 'exit');
  }
}

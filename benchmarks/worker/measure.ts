/** What one run of a job cost its process. */
export interface Sample {
  readonly ms: number;
  /** Of all the process's threads. */
  readonly cpuMs: number;
  /** The longest time for which the event loop did not turn. */
  readonly stallMs: number;
  readonly peakMb: number;
}

const TICK_MS = 4;

export function collectGarbage(): void {
  globalThis.gc!();
}

export async function measure<Result>(work: () => Promise<Result>): Promise<[Sample, Result]> {
  let [stallMs, peak] = [0, 0];
  const cpu = process.cpuUsage();
  const start = performance.now();
  let last = start;
  const tick = (): void => {
    const now = performance.now();
    stallMs = Math.max(stallMs, now - last);
    peak = Math.max(peak, process.memoryUsage.rss());
    last = now;
  };
  const timer = setInterval(tick, TICK_MS);
  const result = await work().finally(() => clearInterval(timer));
  tick();
  const { user, system } = process.cpuUsage(cpu);
  return [{ ms: last - start, cpuMs: (user + system) / 1000, stallMs, peakMb: peak / 2 ** 20 }, result];
}

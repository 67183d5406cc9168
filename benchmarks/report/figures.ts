import type { ContenderName } from '../contenders';
import type { Race } from '../suites/race';
import type { Sample } from '../worker/measure';

function quantile(values: readonly number[], share: number): number {
  const sorted = values.toSorted((a, b) => a - b);
  const at = (sorted.length - 1) * share;
  return sorted[Math.floor(at)] + (at % 1) * (sorted[Math.ceil(at)] - sorted[Math.floor(at)]);
}

export const median = (values: readonly number[]): number => quantile(values, 0.5);

export const medianOf = (samples: readonly Sample[], key: keyof Sample = 'ms'): number =>
  median(samples.map((sample) => sample[key]));

/** Three digits, or a whole number where that has more. */
export function figure(value: number): string {
  return value >= 99.95 ? Math.round(value).toLocaleString('en-US') : value.toPrecision(3);
}

/** The median, and half of the range between the quartiles as a share of it. */
export function withSpread(values: readonly number[]): string {
  if (values.length === 1) return figure(values[0]);
  const spread = (quantile(values, 0.75) - quantile(values, 0.25)) / 2 / median(values);
  return `${figure(median(values))} ±${Math.round(spread * 100)}%`;
}

/** Cut, not rounded, so that a ratio never seems to reach a mark that it missed. */
export function times(ratio: number): string {
  const digits = ratio < 2 ? 2 : 1;
  return `${(Math.floor(ratio * 10 ** digits) / 10 ** digits).toFixed(digits)}×`;
}

/** The runs that Colonnade is held against: the official client's faster way, or chDB's on the embedded engine. */
export function yardstick({ samples }: Race): Sample[] | undefined {
  const names: ContenderName[] = ['official', 'official-streaming', 'chdb'];
  return names.flatMap((name) => (samples[name] ? [samples[name]] : [])).sort((a, b) => medianOf(a) - medianOf(b))[0];
}

/** How many times as fast as the yardstick a contender is. */
export function speedup(race: Race | undefined, name: ContenderName = 'colonnade'): number | undefined {
  const [base, own] = [race && yardstick(race), race?.samples[name]];
  return base && own && medianOf(base) / medianOf(own);
}

export const JOB_LABELS: Partial<Record<Race['job'], string>> = {
  insert: '`insert`',
  insertMemory: '`insert`, Memory engine',
  find: '`find`',
  stream: '`for await`',
  sumColumns: '`streamColumns`',
};

import { writeSync } from 'node:fs';

/** A writer that holds rows which would be lost with the process. */
export interface Unsaved {
  /** Starts sending them. */
  save(): void;
  /** What is about to be lost, without values. */
  describeLoss(): string;
}

const unsaved = new Set<Unsaved>();

function saveAll(): void {
  for (const writer of unsaved) writer.save();
}

function reportLoss(): void {
  // Only a synchronous write gets out now, and a logger may be silent.
  for (const writer of unsaved) writeSync(process.stderr.fd, `Colonnade: ${writer.describeLoss()}\n`);
  if (!Number(process.exitCode ?? 0)) process.exitCode = 1;
}

/** Sends a writer's rows when the process runs out of work, and makes an exit without them a loud failure. */
export function guardExit(writer: Unsaved): void {
  if (unsaved.size === 0) process.on('beforeExit', saveAll).on('exit', reportLoss);
  unsaved.add(writer);
}

export function allowExit(writer: Unsaved): void {
  if (unsaved.delete(writer) && unsaved.size === 0) process.off('beforeExit', saveAll).off('exit', reportLoss);
}

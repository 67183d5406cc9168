#!/usr/bin/env node
import { setImmediate } from 'node:timers/promises';
import { runProgram } from './program';

function drained(stream: NodeJS.WriteStream): Promise<void> {
  return new Promise((resolve) => stream.write('', () => resolve()));
}

async function main(): Promise<void> {
  // A reader that has seen enough, as `head` has, must not stop a migration midway.
  for (const stream of [process.stdout, process.stderr]) {
    stream.on('error', (error: NodeJS.ErrnoException) => {
      if (error.code !== 'EPIPE') throw error;
    });
  }
  // Stands if the event loop runs dry first, as when the data source's file awaits what never comes.
  process.exitCode = 1;
  const exitCode = await runProgram(process.argv.slice(2));
  // A warning is delivered a tick after it is emitted.
  await setImmediate();
  await Promise.all([drained(process.stdout), drained(process.stderr)]);
  // The data source's file may have opened pools and timers of its own.
  process.exit(exitCode);
}

void main();

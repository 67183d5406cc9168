import type { EngineFiles } from './peers';

/** What the child is told, as JSON in its first argument. */
export interface ChildOrders extends EngineFiles {
  readonly args: readonly string[];
  /** A FIFO among the engine's files of statements. The server listens while it waits for that file to end. */
  readonly hold: string;
  /** The folders to remove at the end. The child does it, because its parent may be gone. */
  readonly temporary: readonly string[];
}

export const READY = 'colonnade: ready';

/** After this long, a server that was told to stop is killed. What it acknowledged is on disk by then. */
const STOP_GRACE_MS = 10_000;

/**
 * A thread beside the blocked main one. Opening a FIFO without waiting succeeds only once the engine reads it, which
 * is the sign that it listens. Standard input ends when the parent says stop, and also when the parent dies.
 * The engine would wait for each idle keep-alive connection, so the watcher ends the reading side of every socket.
 */
const WATCHER = `
const fs = require('node:fs');
const { ffi, hold, temporary } = require('node:worker_threads').workerData;
const sleep = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
const attempt = (work) => { try { return work(); } catch { return undefined; } };
const openHold = () => attempt(() => fs.openSync(hold, fs.constants.O_WRONLY | fs.constants.O_NONBLOCK));
const hangUp = () => {
  const { open, load, DataType: { I32 } } = require(ffi);
  open({ library: 'libc', path: '' });
  for (const fd of fs.readdirSync('/dev/fd').map(Number)) {
    if (fd <= 2 || !attempt(() => fs.fstatSync(fd).isSocket())) continue;
    load({ library: 'libc', funcName: 'shutdown', retType: I32, paramsType: [I32, I32], paramsValue: [fd, 0] });
  }
};
let held;
const starting = setInterval(() => {
  if ((held = openHold()) === undefined) return;
  clearInterval(starting);
  attempt(() => fs.writeSync(1, ${JSON.stringify(`${READY}\n`)}));
}, 10);
new (require('node:net').Socket)({ fd: 0, writable: false }).on('error', () => {}).resume().on('close', () => {
  for (const deadline = Date.now() + ${STOP_GRACE_MS}; Date.now() < deadline; held = openHold()) {
    if (held !== undefined) fs.closeSync(held);
    sleep(100);
    attempt(hangUp);
  }
  for (const folder of temporary) attempt(() => fs.rmSync(folder, { recursive: true, force: true }));
  process.kill(process.pid, 'SIGKILL');
});
`;

/**
 * The server's process, as text for `node -e`, so that it needs no file and survives any bundler or test runner.
 * `chdb_query_cmdline` is the main function of clickhouse-local. It needs the main thread's large stack.
 */
export const CHILD_PROGRAM = `
const fs = require('node:fs');
const orders = JSON.parse(process.argv[1]);
process.title = 'colonnade server';
new (require('node:worker_threads').Worker)(${JSON.stringify(WATCHER)}, { eval: true, workerData: orders });
try {
  const { open, load, isNullPointer, DataType: { I32, StringArray, External, String } } = require(orders.ffi);
  const call = (funcName, retType, paramsType, paramsValue) => load({ library: 'chdb', funcName, retType, paramsType, paramsValue });
  open({ library: 'chdb', path: orders.library });
  const result = call('chdb_query_cmdline', External, [I32, StringArray], [orders.args.length, orders.args]);
  if (!isNullPointer(call('chdb_result_error', External, [External], [result]))) {
    fs.writeSync(2, call('chdb_result_error', String, [External], [result]));
  }
} catch (error) {
  fs.writeSync(2, error.message);
} finally {
  try {
    for (const folder of orders.temporary) fs.rmSync(folder, { recursive: true, force: true });
  } finally {
    // The engine has shut down, and a normal exit would wait for the watcher.
    process.kill(process.pid, 'SIGKILL');
  }
}
`;

import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Option, type Command } from 'commander';
import { Sync, type QueueStatus, type RoundResult, type VerifyReport } from '../../sync/index';
import { wholeNumber } from '../arguments';
import type { CliContext } from '../context';
import { counted, type Output } from '../output';
import { printable, type Cell } from '../table';

const ENTITY = ['[entity]', 'a source entity or a ClickHouse entity (default: all)'] as const;
const LEASE_POLL_MS = 200;

/** Gives the file's Sync to `work`, connected at both ends. */
async function withSync(context: CliContext, changes: boolean, work: (sync: Sync) => Promise<void>): Promise<void> {
  const sync = await context.exported(Sync, 'a Sync');
  await context.open(sync.target, { changes });
  try {
    await sync.connect();
    await work(sync);
  } finally {
    await sync.close();
  }
}

function duration(milliseconds: number): string {
  if (milliseconds < 1000) return `${Math.round(milliseconds)} ms`;
  return milliseconds < 120_000 ? `${(milliseconds / 1000).toFixed(1)} s` : `${Math.round(milliseconds / 60_000)} min`;
}

function showStatus(output: Output, statuses: readonly QueueStatus[]): void {
  output.table(
    ['Queue', 'Pending', 'Lag', 'Dead letters', 'Last sync', 'Last round'],
    statuses.map(({ queue, enabled, problems, pending, lagMs, deadLetters, lastSyncTime, lastRound }): Cell[] => [
      problems.length > 0
        ? { text: queue, colour: 'red' }
        : enabled
          ? queue
          : { text: `${queue} (disabled)`, colour: 'yellow' },
      pending,
      duration(lagMs),
      deadLetters,
      lastSyncTime?.toISOString().replace(/\.\d+/, '') ?? 'never',
      lastRound ? `${lastRound.operations} in ${duration(lastRound.durationMs)}` : '',
    ]),
  );
  for (const { queue, problems, unconfirmed, backfilledRows } of statuses) {
    const name = printable(queue);
    for (const problem of problems) output.line(printable(problem));
    if (unconfirmed > 0) output.line(`${name}: the insert of ${counted(unconfirmed, 'row')} is not confirmed yet.`);
    if (backfilledRows !== undefined) output.line(`${name}: a backfill has read ${counted(backfilledRows, 'row')}.`);
  }
}

function showReports(output: Output, reports: readonly VerifyReport[]): void {
  output.table(
    ['Entity', 'Queue', 'Rows', 'Missing', 'Different', 'Extra', 'Unconvertible', 'Repaired'],
    reports.map(({ entity, queue, isEqual, rows, missing, different, extra, unconvertible, repaired }): Cell[] => [
      { text: entity, colour: isEqual ? 'green' : 'red' },
      ...[queue, rows, missing, different, extra, unconvertible, repaired],
    ]),
  );
  for (const { entity, examples } of reports) {
    if (examples.length > 0) output.line(printable(`${entity}, keys such as: ${examples.join(' ')}`));
  }
}

async function runUntilEmpty(sync: Sync, entity: string | undefined, context: CliContext): Promise<RoundResult> {
  for (let synced = 0; ;) {
    context.signal.throwIfAborted();
    const round = await sync.runOnce(entity);
    synced += round.synced;
    if (round.pending === 0) return { synced, pending: 0 };
    context.output.progress(`Synced ${synced}, ${round.pending} pending`);
    // Another worker may have the lease.
    if (round.synced === 0) await sleep(LEASE_POLL_MS);
  }
}

function addRunCommand(program: Command, context: CliContext): void {
  const { output, signal } = context;
  program
    .command('sync:run')
    .description('apply the changes of the relational database, until SIGINT or SIGTERM')
    .argument(...ENTITY)
    .option('--once', 'run one round, and exit')
    .addOption(new Option('--until-empty', 'exit when no change is waiting').conflicts('once'))
    .action((entity: string | undefined, options: { once?: boolean; untilEmpty?: boolean }) =>
      withSync(context, true, async (sync) => {
        await sync.capture();
        if (options.once || options.untilEmpty) {
          const result = await (options.once ? sync.runOnce(entity) : runUntilEmpty(sync, entity, context));
          return output.result(result, () =>
            output.line(`Synced ${counted(result.synced, 'change')}, ${result.pending} pending.`),
          );
        }
        await sync.start(entity);
        output.note('Syncing. Stop with Ctrl-C or SIGTERM.');
        if (!signal.aborted) await once(signal, 'abort');
      }),
    );
}

function addBackfillCommand(program: Command, context: CliContext): void {
  const { output, signal } = context;
  program
    .command('sync:backfill')
    .description('copy the rows that were there before the sync, or resume doing so')
    .argument(...ENTITY)
    .option('--restart', 'start from the first row, even after an interrupted run')
    .action((entity: string | undefined, { restart }: { restart?: boolean }) =>
      withSync(context, true, async (sync) => {
        const result = await sync.backfill(entity, {
          restart,
          signal,
          onProgress({ queue, rows }) {
            // A log of a long job should show how far it came.
            output[process.stderr.isTTY ? 'progress' : 'note'](`${queue}: ${counted(rows, 'row')} read`);
          },
        });
        output.result(result, () => output.line(`Read ${counted(result.rows, 'row')} and wrote ${result.written}.`));
        if (result.deadLetters === 0) return;
        output.note(`${counted(result.deadLetters, 'row')} could not be synced. See sync:dead-letters.`);
        context.exitCode = 1;
      }),
    );
}

function addVerifyCommand(program: Command, context: CliContext): void {
  const { output, signal } = context;
  program
    .command('sync:verify')
    .description('compare ClickHouse with the relational database, and exit with 1 if they differ')
    .argument(...ENTITY)
    .option('--repair', 'also bring the rows that differ in step')
    .action((entity: string | undefined, { repair }: { repair?: boolean }) =>
      withSync(context, repair === true, async (sync) => {
        output.progress('Comparing');
        const reports = await sync.verify(entity, { repair, signal });
        output.result(reports, () => showReports(output, reports));
        const left = reports.reduce(
          (sum, each) => sum + each.missing + each.different + each.extra + each.unconvertible - each.repaired,
          0,
        );
        if (left === 0) return;
        const pending = (await sync.status(entity)).reduce((sum, status) => sum + status.pending, 0);
        const waiting = pending > 0 ? ` The queues still hold ${counted(pending, 'change')}.` : '';
        output.note(
          repair
            ? `${counted(left, 'row')} could not be repaired. See sync:dead-letters.`
            : `Found ${counted(left, 'difference')}.${waiting} Add --repair to bring ClickHouse in step.`,
        );
        context.exitCode = 1;
      }),
    );
}

function addDeadLettersCommand(program: Command, context: CliContext): void {
  const { output } = context;
  program
    .command('sync:dead-letters')
    .description('list the rows that could not be synced, with the reasons')
    .argument(...ENTITY)
    .option('--limit <count>', 'the most to list of each queue', wholeNumber, 100)
    .option('--retry', 'queue them all again instead')
    .action((entity: string | undefined, { limit, retry }: { limit: number; retry?: boolean }) =>
      withSync(context, retry === true, async (sync) => {
        if (retry) {
          const queued = await sync.retryDeadLetters(entity);
          return output.result({ queued }, () => output.line(`Queued ${counted(queued, 'row')} again.`));
        }
        const letters = await sync.getDeadLetters(entity, limit);
        output.result(letters, () => {
          if (letters.length === 0) output.line('There are no dead letters.');
          for (const { queue, key, reason } of letters) output.line(printable(`${queue} ${key}: ${reason}`));
        });
      }),
    );
}

function addUpkeepCommands(program: Command, context: CliContext): void {
  const commands = [
    ['sync:adopt', 'adopt', "have the queues serve this file's entities alone, after some were taken out", 'Adopted'],
    [
      'sync:dismiss-gaps',
      'dismissGaps',
      'take the reported gaps off the status, without repairing them',
      'Dismissed the gaps of',
    ],
  ] as const;
  for (const [name, method, description, done] of commands) {
    program
      .command(name)
      .description(description)
      .argument(...ENTITY)
      .action((entity: string | undefined) =>
        withSync(context, true, async (sync) => {
          await sync[method](entity);
          const queues = (await sync.status(entity)).map(({ queue }) => queue);
          context.output.result({ queues }, (output) => output.line(printable(`${done} ${queues.join(', ')}.`)));
        }),
      );
  }
}

export function addSyncCommands(program: Command, context: CliContext): void {
  program.commandsGroup('Sync (the file must export a Sync):');
  addRunCommand(program, context);
  program
    .command('sync:status')
    .description("show each queue's length, lag, last round and problems")
    .argument(...ENTITY)
    .option('--check', 'exit with 1 if a queue has a problem or a dead letter')
    .action((entity: string | undefined, { check }: { check?: boolean }) =>
      withSync(context, false, async (sync) => {
        const statuses = await sync.status(entity);
        context.output.result(statuses, (output) => showStatus(output, statuses));
        if (check && statuses.some(({ problems, deadLetters }) => problems.length + deadLetters > 0))
          context.exitCode = 1;
      }),
    );
  addBackfillCommand(program, context);
  addVerifyCommand(program, context);
  addDeadLettersCommand(program, context);
  addUpkeepCommands(program, context);
}

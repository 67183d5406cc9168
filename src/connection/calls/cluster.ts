import type { DriverRequest } from '../../drivers/driver';
import { parseException } from '../../drivers/server-error';
import { QueryError } from '../../errors/errors';
import type { Block } from '../../native/block-reader';
import { plainRows } from '../../native/rows';
import { hasPhrase, wordsOf } from './statement-kind';

/** One row of the answer to an `ON CLUSTER` statement. */
interface HostAnswer {
  readonly host?: string;
  readonly port?: number;
  /** 0, an error code, or null for a host that did not answer in time. */
  readonly status?: number | bigint | string | null;
  readonly error?: string | null;
}

export function isOnCluster(text: string): boolean {
  return /\bCLUSTER\b/i.test(text) && hasPhrase(wordsOf(text), 'ON', 'CLUSTER');
}

/** Depending on `distributed_ddl_output_mode`, a host's failure is only a row of a successful answer. */
export async function checkHostAnswers(blocks: AsyncIterable<Block>, request: DriverRequest): Promise<void> {
  const answers: HostAnswer[] = [];
  for await (const block of blocks) answers.push(...plainRows(block));
  const failures = answers.filter(({ status }) => status === null || (typeof status !== 'string' && Boolean(status)));
  if (failures.length === 0) return;

  const exceptions = failures.map(({ error }) => parseException(error ?? ''));
  const reasons = failures.map(({ host, port, status, error }, index) => {
    const reason = status === null ? 'it did not answer in time' : (exceptions[index]?.message ?? error);
    return `${host}:${port}: ${reason}`;
  });
  const { code, codeName } = exceptions.find((exception) => exception !== undefined) ?? {};
  throw new QueryError(
    `The statement failed on ${failures.length} of ${answers.length} hosts, and stays in effect on the others. ` +
      `Fix the cause and run it again. ${reasons.join('; ')}`,
    { code, codeName, queryId: request.queryId, sql: request.statement.redacted },
  );
}

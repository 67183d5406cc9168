import { randomBytes } from 'node:crypto';
import { createWriteStream, rmSync } from 'node:fs';
import { realpath, rename, stat } from 'node:fs/promises';
import { PassThrough, type Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { Option } from 'commander';
import { ColonnadeError, type FileFormat } from '../../index';
import type { CliContext } from '../context';
import { messageOf, UsageError } from '../errors';

const FORMATS: readonly FileFormat[] = ['csv', 'tsv', 'ndjson', 'json', 'parquet', 'arrow'];

/** The flags of `query` that make it write a file. */
export interface ExportFlags {
  readonly format?: FileFormat;
  readonly out?: string;
  readonly escapeFormulas?: boolean;
}

export function formatOption(description: string): Option {
  return new Option('--format <format>', description).choices(FORMATS);
}

/** The format that the flags ask for, or none for a table on the screen. */
export function exportFormat({ format, out }: ExportFlags, { options }: CliContext): FileFormat | undefined {
  if (out !== undefined) {
    const extension = /\.(\w+)(?:\.gz)?$/.exec(out.toLowerCase())?.[1].replace('jsonl', 'ndjson');
    const chosen = format ?? FORMATS.find((name) => name === extension);
    if (chosen) return chosen;
    throw new UsageError(`The name ${out} does not tell a format. Add --format.`);
  }
  if (format && options.json)
    throw new UsageError('--json and --format both say what to print. Keep one, or add --out.');
  if ((format === 'parquet' || format === 'arrow') && process.stdout.isTTY) {
    throw new UsageError(`A terminal cannot show ${format}. Add --out FILE.`);
  }
  return format;
}

/** Writes beside the target and renames at the end, so that a failure leaves it as it was. Gives the size. */
async function writeFile(bytes: Readable, out: string, { output }: CliContext): Promise<number> {
  const path = await realpath(out).catch(() => out);
  const existing = await stat(path).catch(() => undefined);
  // A device or a pipe must not be replaced.
  const draft = existing && !existing.isFile() ? undefined : `${path}.${randomBytes(4).toString('hex')}.partial`;
  const file = createWriteStream(draft ?? path, { mode: existing?.mode });
  const closed = new Promise<void>((resolve) => file.once('close', resolve));
  const discard = (): void => void (draft && rmSync(draft, { force: true }));
  const ticker = setInterval(() => output.progress(`Writing ${(file.bytesWritten / 1e6).toFixed(1)} MB`), 200);
  // A second signal ends the process at once.
  process.once('exit', discard);
  try {
    await pipeline(bytes, /\.gz$/i.test(out) ? createGzip() : new PassThrough(), file);
    if (draft) await rename(draft, path);
    return file.bytesWritten;
  } catch (cause) {
    await closed;
    if (!(cause instanceof Error && 'syscall' in cause)) throw cause;
    throw new ColonnadeError(`Cannot write ${out}: ${messageOf(cause).split(',')[0]}.`, { cause });
  } finally {
    clearInterval(ticker);
    process.off('exit', discard);
    discard();
  }
}

/** Sends an export to a file, or to the standard output. */
export async function writeExport(bytes: Readable, out: string | undefined, context: CliContext): Promise<void> {
  const { output } = context;
  if (out !== undefined) {
    const size = await writeFile(bytes, out, context);
    return output.result({ file: out, bytes: size }, () => output.line(`Wrote ${size} bytes to ${out}.`));
  }
  output.progress('');
  await pipeline(bytes, process.stdout, { end: false }).catch((error: NodeJS.ErrnoException) => {
    // A reader that has seen enough, as `head` has, is no failure.
    if (error.code !== 'EPIPE') throw error;
  });
}

import { randomUUID } from 'node:crypto';
import { open, unlink, type FileHandle } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ColonnadeError } from '../../errors/errors';
import { messageOf } from '../../errors/refusal';

function unwritable(cause: unknown): never {
  const reason = `The import cannot write its temporary file in ${tmpdir()}: ${messageOf(cause)}.`;
  throw new ColonnadeError(`${reason} Set TMPDIR to a folder that has room.`, { cause });
}

/** A file without a name, so that nothing is left of it however the process ends. */
export async function openTemporaryFile(): Promise<FileHandle> {
  const path = join(tmpdir(), `colonnade-${randomUUID()}`);
  const file = await open(path, 'wx+', 0o600).catch(unwritable);
  await unlink(path);
  return file;
}

export async function append(file: FileHandle, bytes: Uint8Array): Promise<void> {
  await file.appendFile(bytes).catch(unwritable);
}

/** Fills `bytes` from a position in a file. */
export async function readAt<Bytes extends Uint8Array>(
  file: FileHandle,
  position: number,
  bytes: Bytes,
): Promise<Bytes> {
  for (let done = 0; done < bytes.length;) {
    const { bytesRead } = await file.read(bytes, done, bytes.length - done, position + done);
    if (bytesRead === 0) throw new RangeError('it ends too early');
    done += bytesRead;
  }
  return bytes;
}

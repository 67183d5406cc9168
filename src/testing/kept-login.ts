import { chmod, link, mkdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { ConnectionError } from '..';

const FILE = 'colonnade-server.json';
const FORMAT = 1;
const OWNER_ONLY = 0o600;

/** What a folder remembers, so that its server has the same URL each time. */
export interface Login {
  readonly password: string;
  readonly port?: number;
}

export const randomPassword = (): string => randomBytes(18).toString('hex');

/** Reads a folder's login, after making the folder and the login if they are new. */
export async function loginOf(folder: string): Promise<Login> {
  const path = join(folder, FILE);
  try {
    await mkdir(folder, { recursive: true, mode: 0o700 });
    // A link fails where the file exists, so two servers that start at once agree on one password.
    await publish(path, { password: randomPassword() }, link).catch((error: NodeJS.ErrnoException) => {
      if (error.code !== 'EEXIST') throw error;
    });
    await chmod(path, OWNER_ONLY);
    return parse(await readFile(path, 'utf8'), path);
  } catch (cause) {
    if (cause instanceof ConnectionError) throw cause;
    throw new ConnectionError(`Cannot use the folder ${folder}: ${(cause as Error).message}.`, { cause });
  }
}

export function keepLogin(folder: string, login: Login): Promise<void> {
  return publish(join(folder, FILE), login, rename);
}

async function publish(path: string, login: Login, move: typeof rename): Promise<void> {
  const draft = `${path}.${randomBytes(4).toString('hex')}`;
  try {
    await writeFile(draft, `${JSON.stringify({ format: FORMAT, ...login })}\n`, { mode: OWNER_ONLY });
    await move(draft, path);
  } finally {
    await rm(draft, { force: true });
  }
}

function parse(text: string, path: string): Login {
  let kept: Partial<Record<'format' | keyof Login, unknown>> | null = null;
  try {
    kept = JSON.parse(text.trim()) as object;
  } catch {
    // Reported below, as any other damage is.
  }
  const { format, password, port } = kept ?? {};
  if (typeof format === 'number' && format > FORMAT) {
    throw new ConnectionError(`${path} was written by a later release of Colonnade. Upgrade colonnade-orm.`);
  }
  if (format !== FORMAT || typeof password !== 'string' || password === '') {
    throw new ConnectionError(`${path} is damaged. Delete it to get a new password. The data stays.`);
  }
  return { password, port: isPort(port) ? port : undefined };
}

export function isPort(value: unknown): value is number {
  return Number.isInteger(value) && (value as number) > 0 && (value as number) < 65_536;
}

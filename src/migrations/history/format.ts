import { MigrationError } from '../../errors/errors';

/** The version of migration files, and of the rows of the history and the lock. */
export const FORMAT = 1;

/** @param what Starts the sentence, as in `The file 0001_start.ts`. */
export function checkFormat(format: unknown, what: string): void {
  if (format === FORMAT) return;
  const isNewer = typeof format === 'number' && format > FORMAT;
  throw new MigrationError(
    `${what} has format ${JSON.stringify(format)}, and this version of colonnade-orm reads format ${FORMAT}. ` +
      (isNewer ? 'Upgrade colonnade-orm.' : `Write ${FORMAT}.`),
  );
}

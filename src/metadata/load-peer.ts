/** What Node throws, and what webpack and esbuild leave in place of a package that they did not find. */
const ABSENT = /^(?:Cannot find (?:module|package) '([^']+)'|Dynamic require of "([^"]+)")/;

/**
 * Whether a failed `require` says that this optional peer is not installed, and not that it is broken. Write the
 * `require` itself as a literal inside `try`: that is the form that bundlers follow, and build without if they must.
 */
export function isAbsent(error: unknown, name: string): boolean {
  const match = ABSENT.exec((error as Error | undefined)?.message ?? '');
  const missing = match?.[1] ?? match?.[2];
  return missing === name || (missing?.startsWith(`${name}/`) ?? false);
}

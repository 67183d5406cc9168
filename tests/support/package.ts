import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { projectRoot, temporaryFolder, writeFiles } from './folders';
import { oncePerRun } from './once-per-run';
import { outputOf } from './run';

/** The timeout for a hook or a test that may be the one to build or install the package. */
export const BUILD_TIMEOUT_MS = 300_000;

const PACKAGE_FILES = [
  'src',
  'scripts',
  'package.json',
  'package-lock.json',
  'tsconfig.json',
  'tsconfig.build.json',
  '.gitignore',
  '.npmrc',
  'README.md',
  'CHANGELOG.md',
  'CONTRIBUTING.md',
  'LICENSE',
  'docs',
];

/** Copies what the package is built from, so that tests never build in the checkout. */
export function copySource(folder: string, names = PACKAGE_FILES): void {
  for (const name of names.filter((file) => existsSync(join(projectRoot, file)))) {
    cpSync(join(projectRoot, name), join(folder, name), { recursive: true });
  }
}

/** A copy of the package after `npm pack`: it holds `dist` and the tarball, and finds every dev dependency. */
export function builtPackage(): Promise<string> {
  return oncePerRun('package', (folder) => {
    // The build keeps the checkout's own dist if that is up to date, as it is after `npm install`.
    copySource(folder, [...PACKAGE_FILES, 'dist', 'build/dist.sha256']);
    symlinkSync(join(projectRoot, 'node_modules'), join(folder, 'node_modules'));
    return outputOf('npm', ['pack'], { cwd: folder });
  });
}

export async function tarball(): Promise<string> {
  const folder = await builtPackage();
  const [name] = readdirSync(folder).filter((file) => file.endsWith('.tgz'));
  return join(folder, name);
}

/** A new folder of the given files, where the built `colonnade-orm` and every dev dependency resolve. Installs nothing. */
export async function linkedProject(files: Record<string, string> = {}): Promise<string> {
  const built = await builtPackage();
  const parent = await oncePerRun('linked', (folder) => {
    linkDependencies(folder, readdirSync(join(projectRoot, 'node_modules')));
    symlinkSync(built, join(folder, 'node_modules', 'colonnade-orm'));
  });
  const folder = mkdtempSync(join(parent, 'project-'));
  writeFiles(folder, { 'package.json': '{}', ...files });
  return folder;
}

/** A new project in which npm has installed the package from a tarball or a git URL, and none of its peers. */
export async function installedProject(from: string, files: Record<string, string> = {}): Promise<string> {
  const folder = temporaryFolder({ 'package.json': '{ "private": true }', ...files });
  await outputOf('npm', ['install', '--prefer-offline', '--no-audit', '--no-fund', from], { cwd: folder });
  return folder;
}

/** Lends a project some of the checkout's packages. Installing chDB again would unpack half a gigabyte. */
export function linkDependencies(folder: string, names: string[]): void {
  for (const name of names) {
    const link = join(folder, 'node_modules', name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(join(projectRoot, 'node_modules', name), link);
  }
}

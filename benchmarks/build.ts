import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { build, type Plugin } from 'esbuild';
import { projectRoot } from '../tests/support/folders';
import { copySource } from '../tests/support/package';

/** Leaves the package to Node, which finds the built copy by its own name. */
const useBuiltPackage: Plugin = {
  name: 'built-package',
  setup(bundler) {
    bundler.onResolve({ filter: /^(colonnade-orm|\.\.\/src)(\/sync)?$/ }, ({ path }) => ({
      path: path.replace('../src', 'colonnade-orm'),
      external: true,
    }));
  },
};

/** Builds the package in `folder` as it is published, unless it is there already, and the workers beside it. */
export async function buildInto(folder: string): Promise<void> {
  if (!existsSync(join(folder, 'dist'))) {
    mkdirSync(folder, { recursive: true });
    copySource(folder);
    symlinkSync(join(projectRoot, 'node_modules'), join(folder, 'node_modules'));
    execFileSync(process.execPath, ['scripts/build.js'], { cwd: folder, stdio: 'inherit' });
  }
  await build({
    entryPoints: {
      worker: join(__dirname, 'worker/main.ts'),
      files: join(__dirname, 'files/main.ts'),
      sync: join(__dirname, 'sync.ts'),
    },
    // As deep as tests/support, whose code finds the project from its own place.
    outdir: join(folder, 'benchmarks', 'built'),
    bundle: true,
    packages: 'external',
    platform: 'node',
    target: 'es2022',
    plugins: [useBuiltPackage],
  });
}

// Joins the source into a few files, because finding and reading hundreds took most of the time to load the package.
const { readFileSync, writeFileSync } = require('node:fs');
const { basename, dirname, isAbsolute, join } = require('node:path');
const { build } = require('rolldown');

const root = join(__dirname, '..');
const ENTRIES = ['index', 'nestjs/index', 'sync/index', 'testing/index', 'cli/main'];
/** Their packages hold several builds each, of which one is needed. Building that one in keeps the install small. */
const INLINED = ['acorn', 'papaparse', 're2js'];

const isOwn = (specifier) => specifier.startsWith('.') || INLINED.includes(specifier);
const sourceOf = (name) => join(root, 'src', `${name}.ts`);

/** A `require` loads code on first use. Giving it a file of its own spares the others even parsing it. */
const onDemand = {
  name: 'on-demand',
  async resolveId(specifier, importer, { kind }) {
    if (kind !== 'require-call' || !isOwn(specifier)) return null;
    const { id } = await this.resolve(specifier, importer);
    const name = INLINED.includes(specifier) ? specifier : `${basename(dirname(id))}-${basename(id, '.ts')}`;
    const fileName = `chunks/${name}.js`;
    this.emitFile({ type: 'chunk', id, fileName, preserveSignature: 'allow-extension' });
    // Every file with code is one folder below dist.
    return { id: `../${fileName}`, external: 'absolute' };
  },
};

/** The sources of the libraries are not installed, so a map to them would only take room. */
const unmappedLibraries = {
  name: 'unmapped-libraries',
  transform: (code, id) => (id.includes('node_modules') ? { code, map: { mappings: '' } } : null),
};

/** All that the main entry point imports is one file, which every other shares, so there is one registry. */
function coreGroup() {
  let core;
  return (id, graph) => {
    if (core === undefined) {
      core = new Set(graph.getModuleInfo(sourceOf('index')).importedIds);
      for (const file of core) for (const next of graph.getModuleInfo(file)?.importedIds ?? []) core.add(next);
    }
    return core.has(id) ? 'core' : null;
  };
}

function writeLicences() {
  const notices = INLINED.map(
    (name) => `${name}\n\n${readFileSync(join(root, 'node_modules', name, 'LICENSE'), 'utf8')}`,
  );
  writeFileSync(join(root, 'dist/chunks/LICENSE.txt'), notices.join('\n\n'));
}

async function bundle() {
  await build({
    cwd: root,
    input: Object.fromEntries(ENTRIES.map((name) => [name, sourceOf(name)])),
    tsconfig: 'tsconfig.build.json',
    platform: 'node',
    // The helpers of decorators come from the bundler, under the name of a package.
    external: (id) => !isOwn(id) && !isAbsolute(id) && !id.startsWith('@oxc-project/'),
    plugins: [onDemand, unmappedLibraries],
    transform: { target: 'es2022' },
    output: {
      dir: 'dist',
      format: 'cjs',
      strict: true,
      esModule: true,
      chunkFileNames: 'chunks/[name].js',
      codeSplitting: { groups: [{ debugName: 'core', name: coreGroup() }] },
      // The declarations carry the documentation.
      comments: { jsdoc: false },
      sourcemap: true,
      sourcemapExcludeSources: true,
    },
  });
  writeLicences();
}

module.exports = { bundle };

// Joins the source into a few files, because finding and reading hundreds took most of the time to load the package.
const { basename, dirname, isAbsolute, join } = require('node:path');
const { build } = require('rolldown');

const root = join(__dirname, '..');
const ENTRIES = ['index', 'nestjs/index', 'sync/index', 'testing/index', 'cli/main'];

const sourceOf = (name) => join(root, 'src', `${name}.ts`);

/** A relative `require` loads code on first use. Giving it a file of its own spares the others even parsing it. */
const onDemand = {
  name: 'on-demand',
  async resolveId(specifier, importer, { kind }) {
    if (kind !== 'require-call' || !specifier.startsWith('.')) return null;
    const { id } = await this.resolve(specifier, importer);
    const fileName = `chunks/${basename(dirname(id))}-${basename(id, '.ts')}.js`;
    this.emitFile({ type: 'chunk', id, fileName, preserveSignature: 'allow-extension' });
    // Every file with code is one folder below dist.
    return { id: `../${fileName}`, external: 'absolute' };
  },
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

function bundle() {
  return build({
    cwd: root,
    input: Object.fromEntries(ENTRIES.map((name) => [name, sourceOf(name)])),
    tsconfig: 'tsconfig.build.json',
    platform: 'node',
    external: (id) => !id.startsWith('.') && !isAbsolute(id),
    plugins: [onDemand],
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
}

module.exports = { bundle };

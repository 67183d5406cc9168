import type { ConnectionSet } from '../../connection/connection-set';
import { DefinitionError, ValidationError } from '../../errors/errors';
import { show } from '../../errors/refusal';
import { checkOptions } from '../../sql/statements/ordering';
import { LiveSchema } from '../live/live-schema';
import { stringCode } from './code';
import { entitySource } from './entity-source';
import { classNamer, fileNamer } from './names';

/** What `generateEntities` reads, and how it writes. */
export interface GenerateEntitiesOptions {
  /** Only these tables, views and dictionaries. Default: all but Colonnade's own. */
  readonly tables?: readonly string[];
  /** The alias whose database is read. Default: `default`. */
  readonly using?: string;
  /** How the imports of `index.ts` end. Default: `'.js'`, which TypeScript takes in every module mode. */
  readonly importExtension?: string;
}

/** A TypeScript file that has not been written yet. */
export interface GeneratedFile {
  /** Relative to the folder that the files go in. */
  readonly path: string;
  readonly source: string;
  /** What the file declares. `index.ts` has none. */
  readonly table?: string;
}

/** The entities of a database. */
export interface GeneratedEntities {
  /** A file for each object, and `index.ts`, which exports them and the list `entities`. */
  readonly files: GeneratedFile[];
  /** The objects that no entity can declare. */
  readonly skipped: { readonly table: string; readonly reason: string }[];
}

function indexSource(classes: readonly { name: string; module: string }[]): string {
  const imports = classes.map(({ name, module }) => `import { ${name} } from ${stringCode(module)};\n`).join('');
  const names = classes.map(({ name }) => `  ${name},\n`).join('');
  return classes.length === 0
    ? 'export const entities = [];\n'
    : `${imports}\nexport {\n${names}};\n\nexport const entities = [\n${names}];\n`;
}

export async function generateEntities(
  connections: ConnectionSet,
  isOwnTable: (name: string) => boolean,
  options: GenerateEntitiesOptions = {},
): Promise<GeneratedEntities> {
  checkOptions('the options of generateEntities', options, ['tables', 'using', 'importExtension']);
  const { tables, using = 'default', importExtension = '.js' } = options;
  if (tables !== undefined && !Array.isArray(tables))
    throw new ValidationError(`tables must be a list of names, not ${show(tables)}.`);
  const live = await LiveSchema.read(connections.get(using));
  const missing = tables?.find((name: string) => !live.tables.has(name)) as string | undefined;
  if (missing !== undefined) throw new DefinitionError(`The database ${live.database} has no table ${show(missing)}.`);
  const [classFor, fileFor] = [classNamer(), fileNamer()];
  const { files, skipped }: GeneratedEntities = { files: [], skipped: [] };
  const classes: { name: string; module: string }[] = [];
  for (const table of [...live.tables].filter((name) => tables?.includes(name) ?? !isOwnTable(name))) {
    try {
      const object = live.get({ name: table });
      if (object === undefined) throw new DefinitionError('It is not a table, a view or a dictionary.');
      const [name, file] = [classFor(table), fileFor(table)];
      files.push({ path: `${file}.ts`, source: entitySource(object, name), table });
      classes.push({ name, module: `./${file}${importExtension}` });
    } catch (error) {
      if (!(error instanceof DefinitionError)) throw error;
      skipped.push({ table, reason: error.message });
    }
  }
  return { files: [...files, { path: 'index.ts', source: indexSource(classes) }], skipped };
}

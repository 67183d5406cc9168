import type { ConnectionSet } from '../../connection/connection-set';
import { DefinitionError, ValidationError } from '../../errors/errors';
import { show } from '../../errors/refusal';
import { checkOptions } from '../../sql/statements/ordering';
import { holdsRows } from '../definition/definition';
import { Graph } from '../diff/dependants/graph';
import { describer } from '../live/describe';
import { LiveSchema } from '../live/live-schema';
import { baseOf } from './base-class';
import { stringCode } from './code';
import { entitySource, type BaseClass } from './entity-source';
import { classNamer, fileNamer } from './names';
import { parameterizedColumns, parametersOf } from './view-columns';

/** What `generateEntities` reads, and how it writes. */
export interface GenerateEntitiesOptions {
  /** Only these tables, views and dictionaries. Default: all but Colonnade's own. */
  readonly tables?: readonly string[];
  /** The alias whose database is read. Default: `default`. */
  readonly using?: string;
  /** How the imports between the files end. Default: `'.js'`, which TypeScript takes in every module mode. */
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
  const [graph, describe] = [new Graph(live.all(), live.database), describer(connections.get(using))];
  const chosen = [...live.tables]
    .filter((name) => tables?.includes(name) ?? !isOwnTable(name))
    .map((table) => ({ table, name: classFor(table), file: fileFor(table), stored: live.get({ name: table }) }));
  const made = new Map<string, BaseClass & { file: GeneratedFile }>();
  const reasons = new Map<string, string>();
  // The tables that keep rows come first, because the others may extend their classes.
  const rank = ({ stored }: (typeof chosen)[number]): number => +!(stored?.kind === 'TABLE' && holdsRows(stored));
  for (const { table, name, file, stored } of chosen.toSorted((a, b) => rank(a) - rank(b))) {
    try {
      if (stored === undefined) throw new DefinitionError('It is not a table, a view or a dictionary.');
      const hasParameters = parametersOf(stored).size > 0;
      const object = hasParameters
        ? { ...stored, columns: await parameterizedColumns(stored, graph, describe) }
        : stored;
      const base = baseOf(object, graph);
      const source = entitySource(object, name, base && base.database === undefined ? made.get(base.name) : undefined);
      made.set(table, {
        object,
        name,
        module: `./${file}${importExtension}`,
        file: { path: `${file}.ts`, source, table },
      });
    } catch (error) {
      if (!(error instanceof DefinitionError)) throw error;
      reasons.set(table, error.message);
    }
  }
  const classes = chosen.flatMap(({ table }) => made.get(table) ?? []);
  return {
    files: [...classes.map(({ file }) => file), { path: 'index.ts', source: indexSource(classes) }],
    skipped: chosen.flatMap(({ table }) => (reasons.has(table) ? [{ table, reason: reasons.get(table)! }] : [])),
  };
}

import type * as Tinyglobby from 'tinyglobby';
import { DefinitionError } from '../errors/errors';
import { show } from '../errors/refusal';
import { ownDeclarations } from '../metadata/decorators/registry';
import { importUserModule } from '../loader/user-module';
import type { EntityClass } from '../sql/expressions/nodes';

/** A class with only columns is a base for others, and has no table. */
const TABLE_KINDS: readonly string[] = ['Table', 'Engine', 'View'];

function declaresTable(value: unknown): value is EntityClass {
  return (
    typeof value === 'function' && ownDeclarations(value as EntityClass).some(({ kind }) => TABLE_KINDS.includes(kind))
  );
}

async function entitiesMatching(pattern: string, ignore: readonly string[]): Promise<EntityClass[]> {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- `import()` needs a flag inside jest
  const { glob } = require('tinyglobby') as typeof Tinyglobby;
  // Patterns are often made with path.join, which writes backslashes on Windows.
  const portable = process.platform === 'win32' ? pattern.replaceAll('\\', '/') : pattern;
  const files = (await glob(portable, { absolute: true, ignore })).filter((file) => /(?<!\.d)\.[cm]?[jt]s$/.test(file));
  const found: EntityClass[] = [];
  for (const file of files.sort()) found.push(...Object.values(await importUserModule(file)).filter(declaresTable));
  if (found.length > 0) return found;
  throw new DefinitionError(
    `No file that matches ${JSON.stringify(pattern)} exports an entity. A relative glob starts at ${process.cwd()}.`,
  );
}

/** The classes of the `entities` option. Those behind globs join the list when it is loaded. */
export class EntityList {
  readonly #classes = new Set<EntityClass>();
  readonly #patterns: string[] = [];

  constructor(given: readonly (EntityClass | string)[] = []) {
    if (!Array.isArray(given)) throw new DefinitionError(`entities must be an array, not ${show(given)}.`);
    given.forEach((entry: unknown, index) => {
      if (typeof entry === 'string') this.#patterns.push(entry);
      else if (typeof entry === 'function') this.#classes.add(entry as EntityClass);
      else {
        const hint = entry === undefined ? ' Look for a circular import.' : '';
        throw new DefinitionError(`entities[${index}] must be a class or a glob, not ${show(entry)}.${hint}`);
      }
    });
  }

  get classes(): readonly EntityClass[] {
    return [...this.#classes];
  }

  async load(): Promise<void> {
    const ignore = this.#patterns.filter((pattern) => pattern.startsWith('!')).map((pattern) => pattern.slice(1));
    for (const pattern of this.#patterns.filter((given) => !given.startsWith('!'))) {
      for (const entity of await entitiesMatching(pattern, ignore)) this.#classes.add(entity);
    }
  }
}

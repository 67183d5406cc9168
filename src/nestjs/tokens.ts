import { DataSource, DefinitionError, Repository, type EntityClass } from '../index';

export const DEFAULT_NAME = 'default';

/** A subclass of `Repository` that Nest can construct. */
export type RepositoryClass = new (...dependencies: never[]) => { readonly target: EntityClass };

// Tokens are symbols, so they collide neither with TypeORM's nor between classes of one name. Nest prints a token that
// it cannot resolve, so each description says what to add.
const tokens = new WeakMap<object, Map<string, symbol>>();

function tokenOf(owner: object, description: string): symbol {
  const known = tokens.get(owner) ?? tokens.set(owner, new Map()).get(owner)!;
  return known.get(description) ?? known.set(description, Symbol(description)).get(description)!;
}

export function checkName(name: unknown = DEFAULT_NAME): string {
  if (typeof name === 'string' && name !== '') return name;
  throw new DefinitionError(
    "A DataSource's name must be the text that was given as `name` to ColonnadeModule.forRoot.",
  );
}

/** The call that registers a DataSource, for messages. */
export function rootCall(name: string): string {
  return `ColonnadeModule.forRoot({ ${name === DEFAULT_NAME ? '' : `name: '${name}', `}… })`;
}

function rootToken(what: string, name?: string): symbol {
  return tokenOf(DataSource, `${what}: add ${rootCall(checkName(name))} to the root module's imports`);
}

function featureToken(what: string, entity: EntityClass, given?: string): symbol {
  if (typeof entity !== 'function') {
    const hint = entity === undefined ? ' Look for a circular import.' : '';
    throw new DefinitionError(`An entity class was expected, not ${entity === null ? 'null' : typeof entity}.${hint}`);
  }
  const name = checkName(given);
  const call = `ColonnadeModule.forFeature([${entity.name}]${name === DEFAULT_NAME ? '' : `, '${name}'`})`;
  return tokenOf(entity, `${what}<${entity.name}>: add ${call} to the module's imports`);
}

export function isRepositoryClass(value: unknown): value is RepositoryClass {
  return typeof value === 'function' && value.prototype instanceof Repository;
}

/** The token of a DataSource. That of the one without a name is the class `DataSource`. */
export function getDataSourceToken(name?: string): typeof DataSource | symbol {
  return checkName(name) === DEFAULT_NAME ? DataSource : rootToken('DataSource', name);
}

/** The token of the options given to `forRoot` or made by `forRootAsync`, for a test to override. */
export function getOptionsToken(name?: string): symbol {
  return rootToken('ColonnadeModuleOptions', name);
}

/** The token of an entity's repository. A custom repository's class is its own token. */
export function getRepositoryToken(entity: EntityClass | RepositoryClass, name?: string): RepositoryClass | symbol {
  return isRepositoryClass(entity) ? entity : featureToken('Repository', entity, name);
}

/** The token of an entity's shared writer. */
export function getWriterToken(entity: EntityClass, name?: string): symbol {
  return featureToken('Writer', entity, name);
}

export function getHostToken(name: string): symbol {
  return rootToken('DataSource host', name);
}

import { DefinitionError } from '../errors/errors';
import type { Connection, ConnectionScope } from './connection';
import { DatabaseConnection } from './database-connection';
import { DEFAULT_URL, resolveConfig } from './options/config';
import type { ConnectionSetOptions } from './options/options';

/** The connections of a DataSource, the default one first. */
export function createConnections(
  options: ConnectionSetOptions,
  scope: ConnectionScope,
  siblings: readonly string[],
): Connection[] {
  const { aliases = {}, router: _router, logger: _logger, ...own } = options;
  if (typeof aliases !== 'object' || aliases === null || Symbol.iterator in aliases) {
    throw new DefinitionError('aliases must be an object such as { eu: { url } }.');
  }
  if (Object.hasOwn(aliases, 'default')) {
    throw new DefinitionError('The alias default is the top-level connection. Move its options there.');
  }
  const first = new DatabaseConnection(
    resolveConfig('default', own, {}, ['aliases', 'router', 'logger', ...siblings]),
    scope,
  );
  if ('url' in own && own.url === undefined) warnOfUrl(scope, 'default', DEFAULT_URL);
  const others = Object.entries(aliases).map(([alias, given]) => {
    if (typeof given !== 'object' || given === null || given instanceof URL) {
      throw new DefinitionError(`The alias ${alias} must be an object such as { url }.`);
    }
    const config = resolveConfig(alias, given, own);
    if ('url' in given && given.url === undefined) warnOfUrl(scope, alias, config.driver.address.label);
    return new DatabaseConnection(config, scope, first);
  });
  return [first, ...others];
}

/** Nearly always an environment variable that is not set. The logger is silent by default, so Node is told too. */
function warnOfUrl({ logger }: ConnectionScope, alias: string, used: string): void {
  const subject = alias === 'default' ? "The DataSource's url" : `The url of the alias ${alias}`;
  const message = `${subject} is undefined, so ${used} is used. Check the environment variable that should hold it.`;
  logger.warn({ alias }, message);
  process.emitWarning(message, { code: 'COLONNADE_URL_UNDEFINED' });
}

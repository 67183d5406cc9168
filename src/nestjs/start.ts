import { setTimeout as sleep } from 'node:timers/promises';
import { ConnectionError, DataSource, DefinitionError, type EntityClass } from '../index';
import { resolveLogger } from './nest-logger';
import type { ColonnadeModuleOptions } from './options';
import { DEFAULT_NAME } from './tokens';

const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Makes a module's DataSource and initializes it, waiting for a server that is still starting. */
export async function startDataSource(
  name: string,
  options: ColonnadeModuleOptions,
  featureEntities: readonly EntityClass[],
): Promise<DataSource> {
  if (typeof options !== 'object' || options === null) {
    throw new DefinitionError(
      "ColonnadeModule needs an object of options, as in { url: '…' }. Does the factory return?",
    );
  }
  const {
    name: namedInside = name,
    autoLoadEntities,
    retryAttempts = 10,
    retryDelay = 3000,
    toRetry = (error) => isUnreachable(error, options),
    manualInitialization,
    writer: _writer,
    entities = [],
    logger,
    ...rest
  } = options;
  if (namedInside !== name) {
    const called = name === DEFAULT_NAME ? 'has no name' : `is called '${name}'`;
    throw new DefinitionError(
      `The options have the name '${namedInside}', but this DataSource ${called}. Give name to forRootAsync itself, beside useFactory.`,
    );
  }
  const attempts = checkCount('retryAttempts', retryAttempts, Infinity);
  const delayMs = checkCount('retryDelay', retryDelay, LONGEST_TIMER_MS);
  const dataSource = new DataSource({
    ...rest,
    entities: autoLoadEntities ? [entities, featureEntities].flat() : entities,
    logger: resolveLogger(logger, name),
  });
  if (manualInitialization) return dataSource;

  for (let attempt = 1; ; attempt++) {
    try {
      return await dataSource.initialize();
    } catch (error) {
      if (attempt >= attempts || !toRetry(error)) throw error;
      // Another error's message may quote values.
      const reason = error instanceof ConnectionError ? error.message : (error as Error).name;
      dataSource.logger.warn({ attempt, attempts, delayMs, reason }, 'retrying start-up');
      await sleep(delayMs);
    }
  }
}

/** An error with a code is the server's own answer, such as a wrong password. Waiting fixes neither that nor chDB. */
function isUnreachable(error: unknown, { url }: ColonnadeModuleOptions): boolean {
  return error instanceof ConnectionError && error.code === undefined && !/^\s*embedded:/i.test(String(url));
}

/** Digits are taken too, because configuration often comes from the environment. */
function checkCount(option: string, given: unknown, most: number): number {
  const count = typeof given === 'string' && /^\d+$/.test(given) ? Number(given) : given;
  if (typeof count === 'number' && count >= 0 && count <= most && Math.floor(count) === count) return count;
  throw new DefinitionError(`${option} must be a whole number from 0 to ${most}, not ${String(given)}.`);
}

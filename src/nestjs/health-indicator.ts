import { Inject, Injectable } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import { ColonnadeError, DefinitionError, TimeoutError, ValidationError, type DataSource } from '../index';
import { checkName, getDataSourceToken, rootCall } from './tokens';

/** The options of `pingCheck`. */
export interface PingCheckOptions {
  /** The DataSource, or its name. Default: the one without a name. */
  readonly dataSource?: DataSource | string;
  /** One of the DataSource's `aliases`. */
  readonly using?: string;
  /** The milliseconds after which the server counts as down. Default: 1000. */
  readonly timeout?: number;
}

/** A result in the form that terminus takes. */
export type PingCheckResult<Key extends string = string> = Record<Key, { status: 'up' | 'down'; message?: string }>;

/** Tells `@nestjs/terminus` whether ClickHouse answers. `forRoot` provides it to every module. */
@Injectable()
export class ColonnadeHealthIndicator {
  readonly #moduleRef: ModuleRef;

  constructor(@Inject(ModuleRef) moduleRef: ModuleRef) {
    this.#moduleRef = moduleRef;
  }

  /** Runs `SELECT 1`. Health pages are often public, so the message names no host and no user. */
  async pingCheck<Key extends string>(key: Key, options: PingCheckOptions = {}): Promise<PingCheckResult<Key>> {
    const { dataSource: chosen, using, timeout = 1000 } = options;
    const dataSource = typeof chosen === 'object' ? chosen : this.#find(checkName(chosen));
    const result = (value: PingCheckResult[string]) => ({ [key]: value }) as PingCheckResult<Key>;
    if (!dataSource.isInitialized) return result({ status: 'down', message: 'The DataSource is not initialized.' });
    try {
      await dataSource.withoutScope(() => dataSource.query('SELECT 1', { timeoutMs: timeout, using }));
      return result({ status: 'up' });
    } catch (error) {
      const isMisuse = error instanceof DefinitionError || error instanceof ValidationError;
      if (isMisuse || !(error instanceof ColonnadeError)) throw error;
      const message = error instanceof TimeoutError ? `No answer within ${timeout} ms.` : `Failed with ${error.name}.`;
      return result({ status: 'down', message });
    }
  }

  #find(name: string): DataSource {
    try {
      return this.#moduleRef.get<DataSource>(getDataSourceToken(name), { strict: false });
    } catch (cause) {
      throw new DefinitionError(
        `There is no DataSource '${name}' to check. Name one with the dataSource option, or import ${rootCall(name)}.`,
        { cause },
      );
    }
  }
}

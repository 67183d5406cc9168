import type { LoggerService, ModuleMetadata } from '@nestjs/common';
import { Test, type TestingModule, type TestingModuleBuilder } from '@nestjs/testing';
import { Column, Engine, t, Table } from '../../src';
import type { ColonnadeModuleOptions } from '../../src/nestjs';
import { uniqueDatabaseName } from '../support/database';

@Table('visits')
@Engine('MergeTree', { orderBy: ['id'] })
export class Visit {
  @Column(t.UInt32) id!: number;
  @Column(t.String) path!: string;
}

export function embeddedOptions(options: ColonnadeModuleOptions = {}): ColonnadeModuleOptions {
  return { url: 'embedded:', database: uniqueDatabaseName(), autoLoadEntities: true, synchronize: true, ...options };
}

export interface Modules {
  compile(metadata: ModuleMetadata, override?: (builder: TestingModuleBuilder) => unknown): Promise<TestingModule>;
  /** What Nest's logger was given, as `level context message`. */
  readonly logged: string[];
}

/** Compiles testing modules, and closes them after each test. */
export function useModules(): Modules {
  const open: TestingModule[] = [];
  const logged: string[] = [];
  const record =
    (level: string) =>
    (message: string, ...rest: unknown[]) =>
      void logged.push(`${level} ${rest.at(-1)} ${message}`);
  const logger: LoggerService = {
    log: record('log'),
    warn: record('warn'),
    error: record('error'),
    debug: record('debug'),
  };
  afterEach(async () => {
    for (const module of open.splice(0)) await module.close();
    logged.length = 0;
  });
  return {
    logged,
    async compile(metadata, override) {
      const builder = Test.createTestingModule(metadata).setLogger(logger);
      override?.(builder);
      const module = await builder.compile();
      open.push(module);
      return module;
    },
  };
}

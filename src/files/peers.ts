/* eslint-disable @typescript-eslint/no-require-imports -- a bundler builds without a package that is required in `try` */
import { ColonnadeError } from '../errors/errors';

function missing(cause: unknown, purpose: string, name: string): unknown {
  if ((cause as { code?: unknown }).code !== 'MODULE_NOT_FOUND') return cause;
  return new ColonnadeError(`${purpose} needs the package ${name}. Run: npm install ${name}`, { cause });
}

export type Arrow = typeof import('apache-arrow');

/** The optional packages of the binary formats. Each throws an error that says what to install. */
export const peers = {
  parquetReader(): typeof import('hyparquet') {
    try {
      return require('hyparquet') as typeof import('hyparquet');
    } catch (cause) {
      throw missing(cause, 'Importing Parquet', 'hyparquet');
    }
  },
  parquetWriter(): typeof import('hyparquet-writer') {
    try {
      return require('hyparquet-writer') as typeof import('hyparquet-writer');
    } catch (cause) {
      throw missing(cause, 'Exporting these columns to Parquet', 'hyparquet-writer');
    }
  },
  compressors(): typeof import('hyparquet-compressors') {
    try {
      return require('hyparquet-compressors') as typeof import('hyparquet-compressors');
    } catch (cause) {
      throw missing(cause, "This file's compression", 'hyparquet-compressors');
    }
  },
  arrow(purpose: string): Arrow {
    try {
      return require('apache-arrow') as Arrow;
    } catch (cause) {
      throw missing(cause, purpose, 'apache-arrow');
    }
  },
};

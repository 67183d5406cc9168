import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { MigrationError } from '../../errors/errors';
import { messageOf, show } from '../../errors/refusal';
import type { SchemaPlan } from '../../schema/step';
import { listFiles, qualifiedName, type Language, type MigrationFolder } from './folders';
import type { GeneratedMigration, GenerateMigrationOptions } from '../options';
import { scriptSource, sqlSource } from './source';
import { nextStem } from './version';
import { isEsModule } from '../../loader/module-format';

const LONGEST_NAME = 100;

function toFileName(name: unknown): string {
  const words = typeof name === 'string' ? name.normalize().trim().replace(/\s+/g, '_') : '';
  if (/^[\p{L}\p{M}\p{N}_-]+$/u.test(words) && words.length <= LONGEST_NAME) return words;
  throw new MigrationError(
    `${show(name)} cannot name a migration. Use up to ${LONGEST_NAME} letters, digits, _ and -, as in add_visits. ` +
      'The folder, the number and the extension are added to it.',
  );
}

/** The next migration of a folder. Making one checks its name, before any server is asked. */
export class NewMigration {
  readonly #stem: string;
  readonly #language: Language;

  constructor(
    private readonly folder: MigrationFolder,
    name: string,
    private readonly options: GenerateMigrationOptions,
  ) {
    const last = listFiles(folder, true).at(-1);
    this.#stem = nextStem(last?.stem, toFileName(name));
    this.#language = options.language ?? last?.language ?? 'ts';
    if (!['ts', 'js', 'sql'].includes(this.#language)) {
      throw new MigrationError(`The language is ts, js or sql, not ${show(this.#language)}.`);
    }
  }

  /** Without steps, the migration is one to fill in. */
  write(steps: SchemaPlan = { up: [], down: [] }): GeneratedMigration {
    const losses = steps.up.filter(({ destructive }) => destructive);
    if (losses.length > 0 && !this.options.allowDestructive) {
      const lines = losses.map(
        ({ description, explanation }) => `  ${description}.${explanation ? ` ${explanation}` : ''}`,
      );
      throw new MigrationError(
        `No migration was written, because these steps can lose data:\n${[...new Set(lines)].join('\n')}\n` +
          'Pass --allow-destructive (allowDestructive: true) to write them. For a renamed column, set renamedFrom instead.',
      );
    }
    const files = this.#files(steps);
    if (!this.options.dryRun) {
      try {
        mkdirSync(this.folder.path, { recursive: true });
        for (const { path, source } of files) writeFileSync(path, source, { flag: 'wx' });
      } catch (cause) {
        throw new MigrationError(`Cannot write ${files[0].path}: ${messageOf(cause)}`, { cause });
      }
    }
    return { name: qualifiedName(this.folder.module, this.#stem), files };
  }

  #files(steps: SchemaPlan): GeneratedMigration['files'] {
    const base = join(this.folder.path, this.#stem);
    if (this.#language === 'sql') {
      return (['up', 'down'] as const).map((way) => ({
        path: `${base}.${way}.sql`,
        source: sqlSource(steps[way], way),
      }));
    }
    const path = `${base}.${this.#language}`;
    return [{ path, source: scriptSource(steps, this.#language === 'ts' || isEsModule(path)) }];
  }
}

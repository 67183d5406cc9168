import { quoteName } from '../../types/names/quoting';
import type { DriverRequest } from '../driver';
import type { EmbeddedEngine, Handle } from './engine';

/** One handle for many statements, which keeps what they set and create, but not the settings of each call. */
export class EmbeddedSession {
  /** Resolves when the handle is free. */
  finishing?: Promise<void>;
  #handle?: Handle;
  #last?: Pick<DriverRequest, 'settings' | 'tables'>;
  readonly #assignments: string[] = [];

  handleOn(engine: EmbeddedEngine): Handle {
    return (this.#handle ??= engine.openHandle());
  }

  /** The statements that take back what the last call brought along, to run before the setup of `next`. */
  undoLast(next: DriverRequest): string {
    const { settings = {}, tables = [] } = this.#last ?? {};
    this.#last = { settings: next.settings, tables: next.tables };
    const drops = tables
      .filter(({ name }) => !next.tables?.some((table) => table.name === name))
      .map(({ name }) => `DROP TEMPORARY TABLE IF EXISTS ${quoteName(name)}`);
    const resets = Object.keys(settings)
      .filter((name) => name !== 'readonly')
      .map((name) => `SET ${quoteName(name)} = DEFAULT`);
    const statements = [...drops, ...resets, ...(resets.length > 0 ? this.#assignments : [])];
    return statements.map((statement) => `${statement}\n;`).join('');
  }

  succeeded({ operation, statement }: DriverRequest): void {
    if (operation === 'SET') this.#assignments.push(statement.text);
  }

  async close(): Promise<void> {
    await this.finishing;
    this.#handle?.close();
    this.#handle = undefined;
  }
}

import { ValidationError } from '../errors/errors';
import { isSignificant, tokenize } from '../sql/statements/lexer';
import { unquote } from '../types/names/quoting';
import { wordsOf, type StatementKind } from './calls/statement-kind';
import type { CheckedSettings } from './options/settings';

/** What a statement is called, if all that it does lasts only as long as its session. */
export function sessionEffectOf(text: string, { operation }: StatementKind): string | undefined {
  if (operation === 'USE' || operation === 'BEGIN') return operation;
  if (operation !== 'SET' && operation !== 'CREATE') return undefined;
  const opening = wordsOf(text).slice(0, 4).join(' ');
  if (operation === 'SET') return opening.startsWith('SET DEFAULT ROLE') ? undefined : 'SET';
  return /^CREATE (?:OR REPLACE )?TEMPORARY\b/.test(opening) ? 'CREATE TEMPORARY' : undefined;
}

export function outsideSessionError(effect: string): ValidationError {
  const other = effect === 'SET' ? ', or use the settings or role option' : '';
  return new ValidationError(
    `${effect} would have no effect on the next statement. Run both inside db.session(async (db) => …)${other}.`,
  );
}

function assignmentsOf(text: string): [name: string, value: string][] {
  const words = tokenize(text).filter(isSignificant);
  const plain = (index: number): string => {
    const { kind = 'symbol', text: word = '' } = words.at(index) ?? {};
    return kind === 'name' || kind === 'string' ? unquote(word) : word;
  };
  return words.flatMap(({ text: word }, index) => (word === '=' ? [[plain(index - 1), plain(index + 1)]] : []));
}

/** What the sessions of one `db.session` share. */
export interface SessionGroup {
  /** The alias on which SET or USE has run. */
  alias?: string;
}

/** What SET and USE have changed in a session, which the connection's own options must then leave alone. */
export class SessionState {
  #assigned: CheckedSettings = {};
  #hasOwnDatabase = false;
  readonly #alias: string;
  readonly #group: SessionGroup;

  constructor(alias: string, group: SessionGroup = {}) {
    this.#alias = alias;
    this.#group = group;
  }

  get assigned(): CheckedSettings {
    return this.#assigned;
  }

  get hasOwnDatabase(): boolean {
    return this.#hasOwnDatabase;
  }

  hasAssigned(name: string): boolean {
    return Object.hasOwn(this.#assigned, name);
  }

  withoutAssigned(settings: CheckedSettings): CheckedSettings {
    return Object.fromEntries(Object.entries(settings).filter(([name]) => !this.hasAssigned(name)));
  }

  /** Throws if an earlier statement has changed the session of another alias, where this one would not see it. */
  assertCurrent(): void {
    const { alias = this.#alias } = this.#group;
    if (alias === this.#alias) return;
    throw new ValidationError(
      `This session ran SET or USE on the alias ${alias}, which has no effect on ${this.#alias}. Pass using: '${alias}'.`,
    );
  }

  /** Notes a statement as it is sent, since the next may be prepared before it ends. The result takes the note back. */
  note(text: string, effect: string | undefined): (() => void) | undefined {
    if (effect !== 'SET' && effect !== 'USE') return undefined;
    const before = [this.#assigned, this.#hasOwnDatabase, this.#group.alias] as const;
    this.#group.alias = this.#alias;
    if (effect === 'USE') this.#hasOwnDatabase = true;
    else this.#assigned = { ...this.#assigned, ...Object.fromEntries(assignmentsOf(text)) };
    return () => void ([this.#assigned, this.#hasOwnDatabase, this.#group.alias] = before);
  }
}

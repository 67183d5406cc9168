import { ValidationError } from '../../../errors/errors';
import { show } from '../../../errors/refusal';
import { FileError } from '../records';

/** Thrown for a value with two readings, so that the rest of its column can be looked through. */
export class Unsettled extends Error {
  constructor(
    readonly convention: Convention<string>,
    readonly text: string,
    /** The reading to take if the column shows none, where one is usual. */
    readonly usual?: () => string | undefined,
  ) {
    super('A value has two readings.');
  }
}

/** One column's order of day and month, or its decimal mark. All its values are read the same way. */
export class Convention<Choice extends string> {
  /** As it was given, shown by a value, or assumed. */
  choice?: Choice;
  /** The value that showed the choice, or for which it was assumed. */
  #example = '';
  /** A value that has only the other reading. */
  #counterexample?: string;
  #hasDecided = false;
  #isAssumed = false;

  constructor(
    private readonly option: 'dateOrder' | 'decimal',
    private readonly given: Choice | undefined,
  ) {
    this.choice = given;
  }

  /** The choice that the column's values have shown. */
  get shown(): Choice | undefined {
    return this.#isAssumed ? undefined : this.choice;
  }

  /** Whether `decide` would give the choice and change nothing. */
  get isBeyondDoubt(): boolean {
    return this.#hasDecided && this.#counterexample === undefined;
  }

  get #fix(): string {
    const choices = this.option === 'decimal' ? "'.' or ','" : "'DMY' or 'MDY'";
    return `Set the ${this.option} option to ${choices}.`;
  }

  /** Takes note of a value that has one reading. */
  observe(choice: Choice, text: string): void {
    if (this.choice === undefined) [this.choice, this.#example] = [choice, text];
    else if (choice !== this.choice && this.given === undefined) this.#counterexample ??= text;
  }

  /** Refuses a value whose one reading is not the column's. */
  require(choice: Choice, text: string): void {
    this.observe(choice, text);
    if (choice === this.choice) return;
    if (this.given) throw new ValidationError(`${show(text)} does not fit ${this.option}: '${this.given}'.`);
    // Earlier rows may then have been misread, which skipping this one would hide.
    throw new (this.#hasDecided ? FileError : ValidationError)(this.#mixed(text));
  }

  /** The reading of a value that has two. */
  decide(text: string, usual?: () => Choice | undefined): Choice {
    if (this.choice === undefined) throw new Unsettled(this, text, usual);
    if (this.#counterexample !== undefined) throw new FileError(this.#mixed(this.#counterexample));
    this.#hasDecided = true;
    return this.choice;
  }

  /** Ends the search for a value that shows the choice. */
  settle({ text, usual }: Unsettled): void {
    if (this.choice !== undefined) return;
    [this.choice, this.#example, this.#isAssumed] = [usual?.() as Choice | undefined, text, true];
    if (this.choice !== undefined) return;
    const doubt =
      this.option === 'decimal'
        ? 'its mark could be for decimals or for thousands'
        : 'the day or the month could come first';
    throw new FileError(`${show(text)} is ambiguous: ${doubt}, and the rest of the column does not tell. ${this.#fix}`);
  }

  #mixed(text: string): string {
    const what = this.option === 'decimal' ? 'decimal marks' : 'orders of day and month';
    return `${show(text)} and ${show(this.#example)} have different ${what}. ${this.#fix}`;
  }
}

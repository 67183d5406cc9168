const WORDS = (
  'account basket cache checkout client cluster connection customer delivery disk error export failed gateway image ' +
  'index invoice login message network order payment product queue replica request response retry search session ' +
  'settings shard timeout token upload user'
).split(' ');

export const COUNTRIES = 'US DE GB FR IN BR JP CA AU NL SE PL ES IT MX KR NG ZA AR TR'.split(' ');

/** Seeded xorshift, so that every process makes the same rows. */
export class Random {
  #state = 0x2545f491;

  below(limit: number): number {
    let state = this.#state;
    state ^= state << 13;
    state ^= state >>> 17;
    this.#state = state ^= state << 5;
    return Math.floor(((state >>> 0) / 2 ** 32) * limit);
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)];
  }

  /** A number with two decimal places. */
  amount(limit: number): number {
    return this.below(limit * 100) / 100;
  }

  word(): string {
    return this.pick(WORDS);
  }

  words(count: number): string[] {
    const words: string[] = [];
    while (words.length < count) words.push(this.word());
    return words;
  }

  hex(digits: number): string {
    let text = '';
    while (text.length < digits) text += (0x10000 + this.below(0x10000)).toString(16).slice(1);
    return text;
  }

  uuid(): string {
    return [this.hex(8), this.hex(4), this.hex(4), this.hex(4), this.hex(12)].join('-');
  }
}

const float = new Float64Array(1);
const words = new Int32Array(float.buffer);

const mix = (hash: number, word: number): number => Math.imul(hash ^ word, 0x01000193) ^ (hash >>> 15);

function hashText(text: string, hash: number): number {
  for (let at = 0; at < text.length; at++) hash = mix(hash, text.charCodeAt(at));
  return hash;
}

function hashNumber(value: number, hash: number): number {
  float[0] = value;
  return mix(mix(hash, words[0]), words[1]);
}

/** Depends on every value and its type, and not on the order of an object's keys. */
function hashOf(value: unknown): number {
  if (typeof value === 'string') return hashText(value, 1);
  if (typeof value === 'number') return hashNumber(value, 2);
  if (typeof value !== 'object' || value === null) return hashText(String(value), 3);
  if (value instanceof Date) return hashNumber(value.getTime(), 4);
  let sum = Array.isArray(value) ? 5 : 6;
  for (const key in value) sum = (sum + hashText(key, hashOf((value as Record<string, unknown>)[key]))) | 0;
  return mix(sum, 7);
}

/** A fingerprint of rows in any order. */
export class Digest {
  #count = 0;
  #sum = 0;

  static of(rows: Iterable<object>): string {
    const digest = new Digest();
    for (const row of rows) digest.add(row);
    return digest.toString();
  }

  readonly add = (row: object): void => {
    this.#count++;
    this.#sum = (this.#sum + hashOf(row)) >>> 0;
  };

  toString(): string {
    return `${this.#count} rows, hash ${this.#sum}`;
  }
}

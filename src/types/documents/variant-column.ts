import type { DataType } from '../data-type';
import type { ColumnData, DataReader } from '../wire/column';
import type { Encoder } from '../wire/encoder';
import { NativeFormatError, type Input, type Reading } from '../wire/input';
import { bytesOf, Output } from '../wire/output';
import type { Dialect } from '../dialect';

export const NULL_DISCRIMINATOR = 255;
const BASIC_MODE = 0;

/** Members in the order that numbers them on the wire: by the bytes of their names. */
export function inWireOrder<Member extends { name: string }>(members: readonly Member[]): Member[] {
  return members.toSorted((left, right) => Buffer.compare(Buffer.from(left.name), Buffer.from(right.name)));
}

/**
 * Writes a discriminator for each row, then each member's own rows. `choose` gives a value's type, or
 * undefined for NULL, and may name types beyond `members`. `head` precedes the prefix, given the final members.
 */
export function variantEncoder(
  members: readonly DataType[],
  choose: (input: unknown) => DataType | undefined,
  dialect?: Dialect,
  head: (members: readonly string[]) => Uint8Array[] = () => [],
): Encoder {
  const chosen = new Output();
  const slots = members.map((type) => ({ name: type.name, encoder: type.encoder(dialect), rows: 0 }));
  return {
    add: (input) => {
      const type = choose(input);
      if (!type) return chosen.int8(NULL_DISCRIMINATOR);
      let index = slots.findIndex(({ name }) => name === type.name);
      if (index < 0) index = slots.push({ name: type.name, encoder: type.encoder(dialect), rows: 0 }) - 1;
      slots[index].encoder.add(input);
      slots[index].rows++;
      chosen.int8(index);
    },
    pad: () => chosen.int8(NULL_DISCRIMINATOR),
    truncate: (rows) => {
      for (const index of chosen.written(rows)) if (index !== NULL_DISCRIMINATOR) slots[index].rows--;
      chosen.truncate(rows);
      for (const slot of slots) slot.encoder.truncate(slot.rows);
    },
    byteLength: () => slots.reduce((sum, { encoder }) => sum + encoder.byteLength(), chosen.length),
    prefix: () => [
      ...head(inWireOrder(slots).map(({ name }) => name)),
      bytesOf((output) => output.int64(BASIC_MODE)),
      ...inWireOrder(slots).flatMap(({ encoder }) => encoder.prefix()),
    ],
    data: () => {
      const ordered = inWireOrder(slots);
      const discriminators = slots.map((slot) => ordered.indexOf(slot));
      return [
        chosen.written().map((index) => discriminators[index] ?? NULL_DISCRIMINATOR),
        ...ordered.flatMap(({ encoder }) => encoder.data()),
      ];
    },
  };
}

/** Reads the prefix of a variant whose members are in wire order. */
export function* openVariant(input: Input, members: readonly DataType[]): Reading<DataReader<unknown>> {
  if ((yield* input.uint64()) !== BASIC_MODE) throw new NativeFormatError('A Variant column has an unknown layout.');
  const readers: DataReader<unknown>[] = [];
  for (const member of members) readers.push(yield* member.open(input));

  return function* (rows) {
    const discriminators = yield* input.take(rows);
    const counts = members.map(() => 0);
    const positions = new Uint32Array(rows);
    discriminators.forEach((member, row) => {
      if (member === NULL_DISCRIMINATOR) return;
      if (member >= members.length) throw new NativeFormatError('A Variant row has a type that the column lacks.');
      positions[row] = counts[member]++;
    });
    const columns: ColumnData[] = [];
    for (const [index, read] of readers.entries()) columns.push(yield* read(counts[index]));

    const values = (from: number, to: number): unknown[] => {
      const part = discriminators.subarray(from, to);
      const runs = columns.map((column, member) => {
        const first = part.indexOf(member);
        if (first < 0) return undefined;
        const start = positions[from + first];
        return { start, values: column.values(start, positions[from + part.lastIndexOf(member)] + 1) };
      });
      return Array.from(part, (member, index) => {
        const run = runs[member];
        return run ? run.values[positions[from + index] - run.start] : null;
      });
    };
    return { values };
  };
}

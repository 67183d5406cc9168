import type { DataType } from '../data-type';
import type { ColumnData, DataReader } from '../wire/column';
import type { Add, Encoder } from '../wire/encoder';
import { NativeFormatError, type Input, type Reading } from '../wire/input';
import { bytesOf, Output } from '../wire/output';
import type { Dialect } from '../dialect';

export const NULL_DISCRIMINATOR = 255;
const BASIC_MODE = 0;
/** Fewer bytes are quicker to set in a loop than through a call into Node. */
const SHORTEST_FILL = 64;

/** Members in the order that numbers them on the wire: by the bytes of their names. */
export function inWireOrder<Member extends { name: string }>(members: readonly Member[]): Member[] {
  return members.toSorted((left, right) => compareAsUtf8(left.name, right.name));
}

function compareAsUtf8(left: string, right: string): number {
  let at = 0;
  while (at < left.length && left.charCodeAt(at) === right.charCodeAt(at)) at++;
  // UTF-8 sorts as code points do, which UTF-16 does not.
  return (left.codePointAt(at) ?? -1) - (right.codePointAt(at) ?? -1);
}

/** One member's own rows. */
export interface VariantSlot {
  readonly name: string;
  readonly index: number;
  readonly encoder: Encoder;
  /** The encoder's own. Encoders differ in shape, which makes a look-up in them slow. */
  readonly add: Add;
  rows: number;
}

/** Writes a discriminator for each row, then each member's own rows. */
export class VariantWriter {
  protected readonly slots: VariantSlot[] = [];
  private readonly chosen = new Output();
  private lastType: DataType | undefined = undefined;
  private lastSlot: VariantSlot | undefined = undefined;

  constructor(
    members: readonly DataType[],
    protected readonly dialect: Dialect | undefined,
  ) {
    for (const member of members) this.open(member);
  }

  get rows(): number {
    return this.chosen.length;
  }

  protected open(type: DataType): VariantSlot {
    const encoder = type.encoder(this.dialect);
    const slot = { name: type.name, index: this.slots.length, encoder, add: encoder.add, rows: 0 };
    this.slots.push(slot);
    return slot;
  }

  protected slotOf(type: DataType): VariantSlot | undefined {
    if (type === this.lastType) return this.lastSlot;
    const slot = this.slots.find(({ name }) => name === type.name);
    if (slot !== undefined) [this.lastType, this.lastSlot] = [type, slot];
    return slot;
  }

  protected addTo(slot: VariantSlot, input: unknown): void {
    slot.add(input);
    slot.rows++;
    this.chosen.int8(slot.index);
  }

  add(member: DataType, input: unknown): void {
    this.addTo(this.slotOf(member)!, input);
  }

  addNulls(count: number): void {
    const offset = this.chosen.claim(count);
    const { bytes } = this.chosen;
    if (count > SHORTEST_FILL) bytes.fill(NULL_DISCRIMINATOR, offset, offset + count);
    else for (let at = offset; at < offset + count; at++) bytes[at] = NULL_DISCRIMINATOR;
  }

  truncate(rows: number): void {
    for (const index of this.chosen.written(rows)) if (index !== NULL_DISCRIMINATOR) this.slots[index].rows--;
    this.chosen.truncate(rows);
    for (const slot of this.slots) slot.encoder.truncate(slot.rows);
  }

  /** The bytes of the members' rows. A discriminator takes one more for each row. */
  valueBytes(): number {
    let size = 0;
    for (const { encoder } of this.slots) size += encoder.byteLength();
    return size;
  }

  prefix(): Uint8Array[] {
    const members = inWireOrder(this.slots).flatMap(({ encoder }) => encoder.prefix());
    return [bytesOf((output) => output.int64(BASIC_MODE)), ...members];
  }

  data(): Uint8Array[] {
    const ordered = inWireOrder(this.slots);
    const onWire = new Uint8Array(256).fill(NULL_DISCRIMINATOR);
    ordered.forEach(({ index }, discriminator) => (onWire[index] = discriminator));
    const discriminators = Buffer.concat(this.chosen.pieces());
    for (let row = 0; row < discriminators.length; row++) discriminators[row] = onWire[discriminators[row]];
    return [discriminators, ...ordered.flatMap(({ encoder }) => encoder.data())];
  }

  /** The encoder of a column for which `choose` gives each value's type, or undefined for NULL. */
  encoder(choose: (input: unknown) => DataType | undefined): Encoder {
    return {
      add: (input) => {
        const member = choose(input);
        if (member) this.add(member, input);
        else this.addNulls(1);
      },
      pad: () => this.addNulls(1),
      truncate: (rows) => this.truncate(rows),
      byteLength: () => this.rows + this.valueBytes(),
      prefix: () => this.prefix(),
      data: () => this.data(),
    };
  }
}

/** The position of each row among those of its member. It leaves the number of each member's rows in `counts`. */
function positionsOf(discriminators: Uint8Array, counts: Uint32Array): Uint32Array {
  const positions = new Uint32Array(discriminators.length);
  for (let row = 0; row < positions.length; row++) {
    const member = discriminators[row];
    if (member === NULL_DISCRIMINATOR) continue;
    if (member >= counts.length) throw new NativeFormatError('A Variant row has a type that the column lacks.');
    positions[row] = counts[member]++;
  }
  return positions;
}

function variantColumn(discriminators: Uint8Array, positions: Uint32Array, columns: readonly ColumnData[]): ColumnData {
  return {
    values(from, to) {
      const part = discriminators.subarray(from, to);
      let values: unknown[] | undefined;
      for (const [member, column] of columns.entries()) {
        const first = part.indexOf(member);
        if (first < 0) continue;
        const last = part.lastIndexOf(member);
        const run = column.values(positions[from + first], positions[from + last] + 1);
        if (run.length === part.length) return run;
        values ??= new Array<unknown>(part.length).fill(null);
        for (let row = first, next = 0; row <= last; row++) if (part[row] === member) values[row] = run[next++];
      }
      return values ?? new Array<unknown>(part.length).fill(null);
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
    const counts = new Uint32Array(members.length);
    const positions = positionsOf(discriminators, counts);
    const columns: ColumnData[] = [];
    for (const [index, read] of readers.entries()) columns.push(yield* read(counts[index]));
    return variantColumn(discriminators, positions, columns);
  };
}

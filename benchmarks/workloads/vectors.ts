import { Column, Engine, t, Table } from 'colonnade-orm';
import { Random } from './random';
import { defineWorkload } from './workload';

const DIMENSIONS = 384;
const SHARE = 0.025;

@Table('vectors')
@Engine('MergeTree', { orderBy: ['id'] })
class Passage {
  @Column(t.UInt32) id!: number;
  @Column(t.Array(t.Float32)) embedding!: number[];
}

@Table('typedVectors')
@Engine('MergeTree', { orderBy: ['id'] })
class TypedPassage {
  @Column(t.UInt32) id!: number;
  @Column(t.Array(t.Float32).asTypedArray()) embedding!: Float32Array;
}

/** A Float32 as an embedding service prints it: with the seven to nine digits that it needs. */
function component(random: Random): number {
  const exact = Math.fround((random.below(2 ** 30) / 2 ** 30 - 0.5) * 0.3);
  for (let digits = 6; ; digits++) {
    const printed = Number(exact.toPrecision(digits));
    if (Math.fround(printed) !== exact) continue;
    // Midway between two such decimals, printers differ in which they give, and the answers could not be compared.
    return printed !== exact && Number(exact.toPrecision(digits + 1)) === exact ? component(random) : printed;
  }
}

function* passages(count: number): Generator<Passage> {
  const random = new Random();
  for (let id = 0; id < count; id++) {
    // Parsed, as they would be, which gives an array of unboxed floats.
    const embedding = JSON.parse(
      JSON.stringify(Array.from({ length: DIMENSIONS }, () => component(random))),
    ) as number[];
    yield { id, embedding };
  }
}

/** Embeddings as arrays of numbers. */
export const vectors = defineWorkload({
  entity: Passage,
  share: SHARE,
  rows: passages,
  toJson: (row) => row,
  fromJson: (json) => json,
});

/** The same embeddings as typed arrays. */
export const typedVectors = defineWorkload({
  entity: TypedPassage,
  share: SHARE,
  *rows(count) {
    for (const { id, embedding } of passages(count)) yield { id, embedding: new Float32Array(embedding) };
  },
  toJson: ({ id, embedding }) => ({ id, embedding: Array.from(embedding) }),
  fromJson(json) {
    json.embedding = new Float32Array(json.embedding as number[]);
    return json;
  },
});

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

function* passages(count: number): Generator<Passage> {
  const random = new Random();
  for (let id = 0; id < count; id++) {
    const embedding: number[] = [];
    // Below 0.125, a Float32 keeps eight decimal places, so every client reads these numbers back as they are.
    while (embedding.length < DIMENSIONS) embedding.push((random.below(24e6) - 12e6) / 1e8);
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

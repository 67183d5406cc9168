import { interpretedBuilder, objectBuilder, type ObjectBuilder } from './generated-code';

/** Keys that come from data may never repeat, so what is spent on remembering them is bounded. */
const MOST_SHAPES = 2000;
const MOST_KEYS = 100;
const LONGEST_KEY = 200;
const USES_BEFORE_GENERATING = 100;

/** A list of keys that the objects of one column have had. The common ones are built by generated code. */
export class ObjectShape {
  private lastKey: string | undefined = undefined;
  private last: ObjectShape | undefined = undefined;
  private longer: Map<string, ObjectShape> | undefined = undefined;
  private builder: ObjectBuilder;
  private uses = 0;

  /** The shape without keys, from which those of one column grow. */
  static empty(): ObjectShape {
    return new ObjectShape([], { shapes: MOST_SHAPES });
  }

  private constructor(
    private readonly keys: readonly string[],
    private readonly budget: { shapes: number },
  ) {
    this.builder = interpretedBuilder(keys);
  }

  /** The shape with one more key. Undefined if that key is there already, or if the shape is not worth remembering. */
  with(key: string): ObjectShape | undefined {
    return key === this.lastKey ? this.last : this.find(key);
  }

  /** An object with these keys, from the values that lie side by side from `start` on. */
  build(values: ArrayLike<unknown>, start: number): Record<string, unknown> {
    if (++this.uses === USES_BEFORE_GENERATING) this.builder = objectBuilder(this.keys);
    return this.builder(values, start);
  }

  private find(key: string): ObjectShape | undefined {
    const { keys, budget } = this;
    let shape = this.longer?.get(key);
    if (shape === undefined) {
      if (budget.shapes === 0 || keys.length === MOST_KEYS || key.length > LONGEST_KEY || keys.includes(key))
        return undefined;
      budget.shapes--;
      shape = new ObjectShape([...keys, key], budget);
      (this.longer ??= new Map()).set(key, shape);
    }
    this.lastKey = key;
    return (this.last = shape);
  }
}

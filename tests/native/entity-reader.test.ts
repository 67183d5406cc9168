import { Column, t } from '../../src';
import { EntityShape } from '../../src/metadata/instances/entity-shape';
import { readBlocks } from '../../src/native/block-reader';
import { encodeColumns } from '../../src/native/block-writer';
import { entityReader } from '../../src/native/entity-reader';
import { parseType } from '../../src/types/names/parse-type';

/** The classes have no fields, as when `useDefineForClassFields` is off. */
async function readOne<Entity extends object>(target: new () => Entity): Promise<Entity> {
  (Column(t.UInt8) as PropertyDecorator)(target.prototype, 'id');
  const blocks = readBlocks(encodeColumns([{ name: 'id', type: parseType('UInt8'), values: [7] }]));
  const { value: block } = await blocks.next();
  return entityReader(EntityShape.of(target), ['id'])(block, 0, 1)[0] as Entity;
}

describe('an entity without fields of its own', () => {
  it('is read as an instance of its class', async () => {
    class Empty {}
    expect(await readOne(Empty)).toStrictEqual(Object.assign(new Empty(), { id: 7 }));
  });

  it('runs an inherited constructor', async () => {
    const made = new WeakSet<object>();
    class Base {
      constructor() {
        made.add(this);
      }
    }
    expect(made.has(await readOne(class extends Base {}))).toBe(true);
  });

  it('has its private fields', async () => {
    class Secretive {
      readonly #secret = 'kept';

      get secret(): string {
        return this.#secret;
      }
    }
    expect((await readOne(Secretive)).secret).toBe('kept');
  });
});

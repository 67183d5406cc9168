import * as mikro from '@mikro-orm/core';
import * as typeorm from 'typeorm';
import { SyncFrom } from '../../src/sync';
import { declarationOf } from '../../src/sync/sync-from';

interface Item {
  id: number;
}

it("types the argument of map from either ORM's EntitySchema", () => {
  const ofTypeOrm = new typeorm.EntitySchema<Item>({ name: 'Item', columns: { id: { type: 'int', primary: true } } });
  const ofMikroOrm = new mikro.EntitySchema<Item>({ name: 'Item', properties: { id: { type: 'int', primary: true } } });

  @SyncFrom(() => ofTypeOrm, { map: (item) => ({ code: String(item.id) }) })
  class ByName {}
  @SyncFrom(() => ofTypeOrm, { map: (item: Item) => ({ code: item.id.toFixed() }) })
  class Annotated {}
  @SyncFrom(() => ofMikroOrm, { map: (item) => ({ code: item.id.toFixed() }) })
  class Inferred {}

  const sources = [ByName, Annotated, Inferred].map((entity) => declarationOf(entity)?.source());
  expect(sources).toEqual([ofTypeOrm, ofTypeOrm, ofMikroOrm]);
});

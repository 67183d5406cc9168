import { Column, DataSource, DefinitionError, Engine, F, Index, sql, t, Table, type ColumnOptions } from '../../src';
import { withDatabase } from '../support/database';
import { engines } from '../support/engines';
import { holderOf } from '../support/entities';

const offline = new DataSource({ url: 'embedded:' });

@Engine('MergeTree', { orderBy: ['userID'] })
@Index('by_kind', { on: 'kind', type: 'set(10)' })
class HTTPEvent {
  @Column(t.UInt32) userID!: number;
  @Column('LowCardinality(String)', { name: 'Kind' }) kind!: string;
}

describe('names', () => {
  const namesIn = (db: DataSource) => {
    const { tableName, columns } = db.getMetadata(HTTPEvent);
    return [tableName, ...columns.map(({ name }) => name)];
  };

  it('come from the class, and each DataSource may have its own strategy', () => {
    expect(namesIn(offline)).toEqual(['httpevent', 'userID', 'Kind']);
    expect(namesIn(new DataSource({ url: 'embedded:', namingStrategy: 'snake_case' }))).toEqual([
      'http_event',
      'user_id',
      'Kind',
    ]);
    const namingStrategy = { columnName: (property: string) => `c_${property}` };
    expect(namesIn(new DataSource({ url: 'embedded:', namingStrategy }))).toEqual(['httpevent', 'c_userID', 'Kind']);
  });

  it.each(engines)('are quoted on $name', async (engine) => {
    @Table('my table')
    @Engine('MergeTree', { orderBy: ['value'] })
    class Spaced {
      @Column(t.String, { name: 'a b' }) value!: string;
    }
    const rows = await withDatabase(engine, { database: `test-db-${process.pid}`, entities: [Spaced] }, async (db) => {
      await db.getRepository(Spaced).insert({ value: 'x' });
      return db.getRepository(Spaced).findBy({ value: 'x' });
    });
    expect(rows).toEqual([{ value: 'x' }]);
  });
});

describe('a subclass', () => {
  @Table('clicks')
  class Click extends HTTPEvent {
    @Column(t.UInt8) button!: number;
    @Column(t.String) override kind: string = 'click';
  }

  it('inherits columns, the engine and indexes, and may override them', () => {
    expect(offline.getCreateTableSql(Click)).toMatch(
      /`userID` UInt32,\s+`kind` String,\s+`button` UInt8,\s+INDEX `by_kind`[^]*MergeTree/,
    );
    @Engine('ReplacingMergeTree', { orderBy: ['button'] })
    class LastClick extends Click {}
    expect(offline.getCreateTableSql(LastClick)).toMatch(/`lastclick`[^]*ReplacingMergeTree[^]*ORDER BY `button`/);
  });

  it('leaves its parent as it was', () => {
    expect(offline.getMetadata(HTTPEvent).columns.map(({ typeName }) => typeName)).toEqual([
      'UInt32',
      'LowCardinality(String)',
    ]);
  });
});

describe('a wrong definition', () => {
  class NoEngine {
    @Column(t.UInt8) id!: number;
  }
  @Engine('Memory')
  class NoColumns {}
  @Engine('Memory')
  class Twice {
    @Column(t.UInt8) id!: number;
    @Column(t.UInt8, { name: 'id' }) other!: number;
  }
  @Engine('MergeTree', { orderBy: ['missing' as 'id'] })
  class WrongKey {
    @Column(t.UInt8) id!: number;
  }
  @Engine('Memory')
  class Unclear {
    @Column() tags!: string[];
  }
  const withOptions = (options: ColumnOptions) => holderOf(t.UInt8, options);

  it.each<[string, new () => object, RegExp]>([
    ['no engine', NoEngine, /NoEngine has no engine\. Add @Engine/],
    ['no columns', NoColumns, /NoColumns has no columns\. Add @Column/],
    ['two columns of one name', Twice, /id and other are both the column "id"/],
    ['a key that names no property', WrongKey, /orderBy is wrong.*missing/],
    ['a type that cannot be inferred', Unclear, /Unclear\.tags: name the column's type/],
    ['an unknown type name', holderOf('Varstring'), /Holder\.value: "Varstring" is not a ClickHouse type/],
    ["TypeORM's nullable", withOptions({ nullable: true } as never), /Use t\.Nullable/],
    ['a default that the type refuses', withOptions({ default: 300 }), /its default is refused/],
    ['a default and materialized', withOptions({ default: 1, materialized: F.rand() }), /exclude one another/],
    ['materialized and alias', withOptions({ alias: sql`1`, materialized: sql`1` }), /exclude one another/],
    ['an empty expression', withOptions({ materialized: sql` ` }), /materialized of value is empty/],
    ['a string as an expression', withOptions({ alias: 'id + 1' as never }), /must be an expression/],
  ])('is refused for %s', (_, entity, message) => {
    expect(() => offline.getCreateTableSql(entity)).toThrow(DefinitionError);
    expect(() => offline.getCreateTableSql(entity)).toThrow(message);
  });
});

it('takes the type of a bare @Column() from reflect-metadata', () => {
  class Bare {
    @Column() text!: string;
    @Column() amount!: number;
    @Column() flag!: boolean;
    @Column() big!: bigint;
    @Column({ name: 'moment' }) at!: Date;
  }
  const typeNames = offline.getMetadata(Bare).columns.map(({ typeName }) => typeName);
  expect(typeNames).toEqual(['String', 'Float64', 'Bool', 'Int64', 'DateTime64(3)']);
});

import * as typeorm from 'typeorm';
import { Column, DataSource, Table, t, type EntityClass } from '../../src';
import { typeErrors } from '../support/type-errors';

const metadataOf = (entity: EntityClass) => new DataSource({ url: 'embedded:' }).getMetadata(entity);

describe("TypeORM's decorators, picked by auto-import", () => {
  it('are named where a column would be missing', () => {
    @Table('visits')
    class Visit {
      @Column(t.String) path!: string;
      @typeorm.Column('text') country!: string;
    }
    expect(() => metadataOf(Visit)).toThrow("Visit.country has TypeORM's @Column. Import Column from 'colonnade-orm'");
  });

  it('are named where an index would be missing', () => {
    @Table('visits')
    @typeorm.Index(['path'])
    class Visit {
      @Column(t.String) path!: string;
    }
    expect(() => metadataOf(Visit)).toThrow("Visit has TypeORM's @Index.");
  });

  it('are welcome on a class that is an entity of both', () => {
    @Table('users')
    @typeorm.Entity()
    class User {
      @typeorm.PrimaryColumn('int') @Column(t.UInt32) id!: number;
      @typeorm.Column('text') passwordHash!: string;
    }
    expect(metadataOf(User).columns.map(({ name }) => name)).toEqual(['id']);
  });
});

it('shows the fix in the compile error of a wrong column', () => {
  const errors = typeErrors(
    {
      type: 'class A { @Column(t.UInt64) id!: number }',
      null: 'class A { @Column(t.String) name!: string | null }',
      option: 'class A { @Column(t.String, { nullable: true }) name!: string }',
    },
    { prelude: "import { Column, t } from 'colonnade-orm';" },
  );
  expect(errors.type).toEqual([expect.stringMatching(/^[^\n]*must have the type of its column': bigint[^\n]*$/)]);
  expect(errors.null).toEqual([expect.stringMatching(/^[^\n]*use t\.Nullable[^\n]*$/)]);
  expect(errors.option).toEqual([expect.stringContaining('write the type as t.Nullable')]);
});

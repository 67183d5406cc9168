import 'reflect-metadata';
import * as mikro from '@mikro-orm/core';
import { MikroORM, type Options } from '@mikro-orm/postgresql';
import * as typeorm from 'typeorm';

// One set of classes, mapped by both ORMs to the same tables.

@typeorm.Entity('accounts')
@mikro.Entity({ tableName: 'accounts' })
export class Account {
  @typeorm.PrimaryGeneratedColumn() @mikro.PrimaryKey({ type: 'integer' }) id!: number;
  @typeorm.Column('text', { unique: true }) @mikro.Property({ type: 'text', unique: true }) name!: string;
  @typeorm.Column('text') @mikro.Property({ type: 'text' }) city!: string;
  @typeorm.Column('int') @mikro.Property({ type: 'integer' }) balance!: number;
  @typeorm.Column('int') @mikro.Property({ type: 'integer' }) tier!: number;

  get label(): string {
    return `${this.name} of ${this.city}`;
  }
}

@typeorm.Entity('readings')
@mikro.Entity({ tableName: 'readings' })
export class Reading {
  @typeorm.PrimaryColumn('timestamptz') @mikro.PrimaryKey({ type: 'datetime' }) time!: Date;
  @typeorm.PrimaryColumn('text') @mikro.PrimaryKey({ type: 'text' }) sensor!: string;
  @typeorm.Column('int') @mikro.Property({ type: 'integer' }) value!: number;
}

@typeorm.Entity('notes')
@mikro.Entity({ tableName: 'notes' })
export class Note {
  @typeorm.PrimaryColumn('bigint') @mikro.PrimaryKey({ type: new mikro.BigIntType('string') }) id!: string;
  @typeorm.Column('text', { select: false }) @mikro.Property({ type: 'text', lazy: true }) body!: string;

  @typeorm.ManyToOne(() => Account, { nullable: true, onDelete: 'CASCADE' })
  @typeorm.JoinColumn({ name: 'account_id' })
  @mikro.ManyToOne(() => Account, { nullable: true })
  account?: Account | null;

  @typeorm.DeleteDateColumn({ type: 'timestamptz' })
  @mikro.Property({ type: 'datetime', nullable: true })
  removed?: Date | null;
}

const entities = [Account, Reading, Note];

export function openTypeOrm(url: string, options: { synchronize?: boolean } = {}): Promise<typeorm.DataSource> {
  return new typeorm.DataSource({ type: 'postgres', url, entities, synchronize: true, ...options }).initialize();
}

export function openMikroOrm(url: string, options: Options = {}): Promise<MikroORM> {
  return MikroORM.init({ clientUrl: url, entities, ensureDatabase: false, ...options });
}

export function account(name: string, values: Partial<Account> = {}): Omit<Account, 'label'> {
  return { name, city: 'Oslo', balance: 10, tier: 1, ...values } as Account;
}

export const EMPTY_SHOP = 'TRUNCATE accounts, readings, notes RESTART IDENTITY';

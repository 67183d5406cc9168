import {
  Body,
  ClassSerializerInterceptor,
  Controller,
  Get,
  Param,
  Post,
  UseInterceptors,
  ValidationPipe,
} from '@nestjs/common';
import type { INestApplication } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { Exclude, Expose } from 'class-transformer';
import { Allow, IsEmail } from 'class-validator';
import { Column, Engine, Model, Repository, t, Table } from '../../src';
import { ColonnadeExceptionFilter, ColonnadeModule, InjectRepository } from '../../src/nestjs';
import { embeddedOptions } from './fixtures';

class Nothing {}

describe.each([
  ['a plain class', Nothing],
  ['a Model', Model as unknown as typeof Nothing],
])('an entity that is %s, in a controller', (_, Base) => {
  @Table('accounts')
  @Engine('MergeTree', { orderBy: ['id'] })
  class Account extends Base {
    @Allow() @Column(t.UInt64) id!: bigint;
    @IsEmail() @Column(t.String) email!: string;
    @Allow() @Exclude({ toPlainOnly: true }) @Column(t.String) note!: string;
    @Allow() @Column(t.DateTime) since!: Date;
    @Allow() @Column(t.Array(t.UInt8)) scores!: number[];
    @Allow() @Column(t.Map(t.String, t.Int64)) totals!: Record<string, bigint>;

    @Expose() get domain(): string | undefined {
      return this.email?.split('@')[1];
    }
  }

  @Controller()
  @UseInterceptors(ClassSerializerInterceptor)
  class Accounts {
    constructor(@InjectRepository(Account) private readonly accounts: Repository<Account>) {}
    @Post()
    add(@Body() account: Account): Promise<Account> {
      return this.accounts.save(account);
    }
    @Get(':id')
    one(@Param('id') id: `${bigint}`): Promise<Account> {
      return this.accounts.findOneByOrFail({ id });
    }
  }

  let app: INestApplication;
  beforeAll(async () => {
    const imports = [ColonnadeModule.forRoot(embeddedOptions()), ColonnadeModule.forFeature([Account])];
    app = (await Test.createTestingModule({ imports, controllers: [Accounts] }).compile()).createNestApplication();
    app.useGlobalPipes(new ValidationPipe({ transform: true, whitelist: true }));
    await app.useGlobalFilters(new ColonnadeExceptionFilter()).listen(0, '127.0.0.1');
  });
  afterAll(() => app.close());

  async function call(path: string, body?: object): Promise<[number, unknown]> {
    const post = { method: 'POST', headers: { 'Content-Type': 'application/json' }, body: JSON.stringify(body) };
    const response = await fetch(`${await app.getUrl()}/${path}`, body && post);
    return [response.status, JSON.parse(await response.text())];
  }

  it('goes in through ValidationPipe and out through ClassSerializerInterceptor', async () => {
    const shown = {
      id: '18446744073709551615',
      email: 'a@example.com',
      since: '2026-01-02T03:04:05.000Z',
      scores: [1],
      totals: { big: '9007199254740993' },
    };
    expect(await call('', { ...shown, note: 'hidden' })).toEqual([201, { ...shown, domain: 'example.com' }]);
    expect(await call(shown.id)).toEqual([200, { ...shown, domain: 'example.com' }]);
  });

  it("is refused by class-validator's rules", async () => {
    expect(await call('', { email: 'a' })).toMatchObject([400, { message: ['email must be an email'] }]);
  });

  it("is refused by its columns' types with 400, the property and the reason", async () => {
    const reason = expect.stringMatching(/^300 is out of range/);
    expect(await call('', { email: 'a@example.com', scores: [1, 300] })).toMatchObject([
      400,
      { statusCode: 400, message: expect.stringMatching(/^scores\[1\]: 300/), property: 'scores', reason },
    ]);
    expect(await call('abc')).toMatchObject([400, { property: 'id' }]);
  });

  it('gives 404 when it is not found', async () => {
    expect(await call('5')).toEqual([
      404,
      { statusCode: 404, error: 'Not Found', message: 'No Account matches the query.' },
    ]);
  });
});

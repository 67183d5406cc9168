import {
  Body,
  Controller,
  Get,
  Post,
  type CanActivate,
  type ExecutionContext,
  type INestApplication,
} from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { Column, Engine, Repository, t, Table } from '../../src';
import { ColonnadeHealthIndicator, ColonnadeModule, InjectRepository } from '../../src/nestjs';
import { embeddedOptions } from './fixtures';

@Table('notes')
@Engine('MergeTree', { orderBy: ['accountId'] })
class Note {
  @Column(t.UInt32, { scope: 'tenant' }) accountId!: number;
  @Column(t.String) text!: string;
}

interface SignedIn {
  headers: Record<string, string | undefined>;
  account?: string;
}

const signIn: CanActivate = {
  canActivate(context: ExecutionContext) {
    const request = context.switchToHttp().getRequest<SignedIn>();
    request.account = request.headers.account;
    return true;
  },
};

@Controller()
class Notes {
  constructor(
    @InjectRepository(Note) private readonly notes: Repository<Note>,
    private readonly health: ColonnadeHealthIndicator,
  ) {}
  @Post() add(@Body() note: Note) {
    return this.notes.insert(note);
  }
  @Get() list() {
    return this.notes.find();
  }
  @Get('health') ping() {
    return this.health.pingCheck('db', { timeout: 30_000 });
  }
}

let app: INestApplication;

beforeAll(async () => {
  const imports = [
    ColonnadeModule.forRoot(embeddedOptions({ entities: [Note] })),
    ColonnadeModule.forFeature([Note]),
    ColonnadeModule.scopeBy(async ({ account }: SignedIn) => (account ? { tenant: account } : undefined)),
  ];
  const module = await Test.createTestingModule({ imports, controllers: [Notes] }).compile();
  app = module.createNestApplication({ logger: false }).useGlobalGuards(signIn);
  await app.listen(0, '127.0.0.1');
});
afterAll(() => app.close());

async function call(account: string | undefined, body?: object, path = ''): Promise<Response> {
  const headers = { 'content-type': 'application/json', ...(account && { account }) };
  return fetch(`${await app.getUrl()}/${path}`, { method: body ? 'POST' : 'GET', headers, body: JSON.stringify(body) });
}

it('keeps concurrent requests each to the tenant that its guard found', async () => {
  const accounts = ['1', '2', '3', '4'];
  await Promise.all(accounts.map((account) => call(account, { text: `of ${account}` })));
  const lists = await Promise.all(accounts.map(async (account) => (await call(account)).json()));
  expect(lists).toEqual(accounts.map((account) => [{ accountId: Number(account), text: `of ${account}` }]));
});

it('fails a request without a scope, and one that writes for another tenant', async () => {
  expect((await call(undefined)).status).toBe(500);
  expect((await call('8', { accountId: 9, text: 'forged' })).ok).toBe(false);
  expect(await (await call('9')).json()).toEqual([]);
});

it('checks health inside a scope', async () => {
  expect(await (await call('1', undefined, 'health')).json()).toEqual({ db: { status: 'up' } });
});

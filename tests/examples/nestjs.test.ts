import { randomUUID } from 'node:crypto';
import { options } from '../../examples/nestjs/data-source';
import { PageView } from '../../examples/nestjs/page-views/page-view.entity';
import { DailyTraffic } from '../../examples/nestjs/reports/daily-traffic.entity';
import { DataSource } from '../../src';
import { uniqueDatabaseName } from '../support/database';
import { embedded, modernEngines } from '../support/engines';
import { temporaryFolder } from '../support/folders';
import { expectStoredOnce, startExample, terminateUnderLoad, until, type Service } from './service';

jest.setTimeout(120_000);

const view = { visitorId: randomUUID(), path: '/test/a', device: 'phone', loadMs: 100 };

describe('the NestJS example', () => {
  const markup = `/test/<b title="it's">&amp;</b>`;
  let service: Service;
  let id: unknown;
  const report = async (path: string) =>
    (await service.get(`/sites/docs${path}${path.includes('?') ? '&' : '?'}path=/test`)).body;

  beforeAll(async () => {
    service = await startExample('nestjs');
    ({ id } = (await service.post('/sites/docs/events', { ...view, country: 'de' })).body);
    await service.post('/sites/docs/events', { ...view, path: markup, country: 'DE', loadMs: 200 });
    await service.post('/sites/docs/events', { ...view, isBot: true });
    await service.post('/sites/docs/events', { ...view, visitorId: randomUUID(), device: 'desktop', loadMs: 600 });
    // The rollup is written after the table, and the last event goes with the last batch.
    await until(async () => (await report('/reports/devices')).total === 2);
  });
  afterAll(() => service?.stop());

  it('gives an event back with its custom types, and without its visitor', async () => {
    const { visitorId, ...shown } = view;
    expect(await service.get(`/sites/docs/events/${id}`)).toEqual({
      status: 200,
      body: { ...shown, id, site: 'docs', country: 'DE', isBot: false, time: expect.stringMatching(/^\d{4}-.*Z$/) },
    });
    const page = await report('/events?pageSize=3');
    const last = await report(`/events?pageSize=3&after=${page.next}`);
    const ids = [page, last].flatMap(({ items }) => (items as { id: string }[]).map((item) => item.id));
    expect([new Set(ids).size, ids.length, last.next]).toEqual([4, 4, null]);
    expect(JSON.stringify(page)).not.toContain(visitorId);
    expect((await service.get(`/sites/docs/events/${randomUUID()}`)).status).toBe(404);
  });

  it('keeps each site to its own events', async () => {
    expect((await service.get(`/sites/shop/events/${id}`)).status).toBe(404);
    expect((await service.get('/sites/shop/reports/daily?path=/test')).body.totals).toMatchObject({ views: 0 });
    expect((await service.get('/sites/other/events')).status).toBe(404);
  });

  it('offers the events as CSV, without their visitors', async () => {
    const response = await fetch(`${service.url}/sites/docs/events/export.csv?path=/test`);
    const [header, ...rows] = (await response.text()).trim().split(/\r?\n/);
    expect(response.headers.get('content-disposition')).toBe('attachment; filename="page-views.csv"');
    expect([header.replaceAll('"', ''), rows.length]).toEqual(['site,id,time,path,country,device,isBot,loadMs', 4]);
  });

  it('publishes the JSON of an event in its OpenAPI document', async () => {
    const { components } = (await service.get('/api-json')).body as {
      components: { schemas: { PageView: { required: string[] } } };
    };
    expect(components.schemas.PageView.required).toEqual(
      Object.keys((await service.get(`/sites/docs/events/${id}`)).body),
    );
  });

  it('reports each day from the rollup, without bots', async () => {
    const { days, totals } = await report('/reports/daily?days=7');
    expect(totals).toEqual({ views: 3, visitors: 2, averageLoadMs: 300 });
    expect(days).toHaveLength(7);
    expect((days as object[])[0]).toMatchObject({ views: 0, visitors: 0 });
    expect((await report('/reports/daily?country=fr')).totals).toEqual({ views: 0, visitors: 0, averageLoadMs: 0 });
  });

  it('ranks, filters and pages, and keeps text as it was sent', async () => {
    expect(await report('/reports/pages?pageSize=1&page=2')).toEqual({
      items: [{ name: markup, views: 1, visitors: 1, averageLoadMs: 200 }],
      total: 2,
      pages: 2,
      page: 2,
      pageSize: 1,
    });
    expect((await report('/reports/countries')).items).toMatchObject([
      { name: 'DE', views: 2 },
      { name: 'ZZ', views: 1 },
    ]);
    expect((await report('/reports/pages?country=de&device=desktop')).items).toEqual([]);
  });

  it('starts with traffic to look at, and is healthy', async () => {
    expect((await service.get('/sites/docs/reports/pages')).body.total).toBeGreaterThan(5);
    expect(await service.get('/health')).toMatchObject({
      status: 200,
      body: { info: { clickhouse: { status: 'up' } } },
    });
  });

  it('serves a page that may load nothing from elsewhere, nor turn text into markup', async () => {
    const page = await fetch(service.url);
    expect(page.headers.get('content-security-policy')).toBe("default-src 'self'; require-trusted-types-for 'script'");
    const links = [...(await page.text()).matchAll(/(?:href|src)="([^"]+)"/g)].map(([, link]) => link);
    expect(links).toContain('dashboard.mjs');
    for (const link of [...links, 'chart.mjs']) {
      const response = await fetch(`${service.url}/${link}`);
      expect([link, response.status]).toEqual([link, 200]);
      expect(await response.text()).not.toMatch(/innerHTML|insertAdjacentHTML/);
    }
  });

  function expectRefusal({ status, body }: Awaited<ReturnType<Service['get']>>, message: RegExp): void {
    expect([status, String(body.message)]).toEqual([400, expect.stringMatching(message)]);
    expect(JSON.stringify(body)).not.toMatch(/SELECT|INSERT|\.[jt]s:\d/);
  }

  it.each([
    [{ visitorId: 'me' }, /^visitorId must be a UUID/],
    [{ path: 'docs' }, /^path must start with/],
    [{ path: '/\ud800' }, /^path: /],
    [{ country: 'Germany' }, /^country: .*two-letter/],
    [{ device: 'watch' }, /^device: .*desktop/],
    [{ device: undefined }, /^device: a value is required/],
    [{ isBot: 'maybe' }, /^isBot: /],
    [{ loadMs: -1 }, /^loadMs: .*out of range/],
    [{ loadMs: null }, /^loadMs: /],
    [{ time: '2001-01-01' }, /time should not exist/],
  ])('answers an event with %j with 400', async (change, message) => {
    expectRefusal(await service.post('/sites/docs/events', { ...view, ...change }), message);
  });

  it.each([
    ['{"path":', /JSON/],
    ['[]', /visitorId/],
    ['', /visitorId/],
  ])('answers the body %j with 400', async (body, message) => {
    expectRefusal(await service.post('/sites/docs/events', body), message);
  });

  it.each([
    ['/reports/daily?days=abc', /^days must be an integer/],
    ['/reports/pages?pageSize=100000', /^pageSize must not be greater/],
    ['/reports/pages?path=a&path=b', /^path must be a string/],
    ['/reports/countries?country=QQ', /^country: /],
    ['/events?colour=red', /colour should not exist/],
    ['/events?after=damaged', /cursor/],
    ['/events/export.csv?country=QQ', /^country: /],
    ['/events/12', /^id: /],
  ])('answers %s with 400', async (path, message) => {
    expectRefusal(await service.get(`/sites/docs${path}`), message);
  });

  it('answers an oversized body with 413', async () => {
    expect((await service.post('/sites/docs/events', { ...view, path: '/'.repeat(20_000) })).status).toBe(413);
  });
});

describe.each(modernEngines)('the NestJS example on $name', (engine) => {
  it('has stored every event that it acknowledged when SIGTERM stops it under 100 clients', async () => {
    const url = engine === embedded ? `embedded:${temporaryFolder()}` : engine.url;
    const database = uniqueDatabaseName();
    const service = await startExample('nestjs', { CLICKHOUSE_URL: url, CLICKHOUSE_DATABASE: database });
    const { acknowledged, status } = await terminateUnderLoad(service, view, '/sites/shop/events').finally(() =>
      service.stop(),
    );
    // Nest raises the signal again once its hooks have succeeded.
    expect(status).toBe('SIGTERM');

    const db = await new DataSource({ ...options, url, database }).initialize();
    try {
      const stored = await db.withScope({ site: 'shop' }, () => db.getRepository(PageView).find({ select: ['id'] }));
      expectStoredOnce(
        acknowledged.map(({ id }) => id),
        stored,
      );
      expect(await db.withoutScope(() => db.getRepository(DailyTraffic).sum('views'))).toBe(stored.length);
      // The migrations have made exactly what the entities declare.
      expect(await db.diffSchema()).toEqual([]);
    } finally {
      await db.dropDatabase();
      await db.destroy();
    }
  });
});

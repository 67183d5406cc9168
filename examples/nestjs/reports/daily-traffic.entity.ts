import { Column, Engine, F, MaterializedView, Table, t, UUIDField } from 'colonnade-orm';
import { CountryField } from '../page-views/country-field';
import { DEVICES, PageView, type Device } from '../page-views/page-view.entity';

/** The daily rollup. Rows of one key are merged in the background, so queries must still group and sum. */
@Table('daily_traffic')
@Engine('AggregatingMergeTree', { orderBy: ['site', 'day', 'path', 'country', 'device'] })
export class DailyTraffic {
  @Column(t.LowCardinality(t.String), { scope: 'site' }) site!: string;
  @Column(t.Date) day!: string;
  @Column(t.String) path!: string;
  @Column(new CountryField()) country!: string;
  @Column(t.Enum8(DEVICES)) device!: Device;
  @Column(t.SimpleAggregateFunction('sum', t.UInt64.asNumber())) views!: number;
  @Column(t.SimpleAggregateFunction('sum', t.UInt64.asNumber())) totalLoadMs!: number;
  @Column(t.AggregateFunction('uniq', new UUIDField())) visitors!: unknown;
}

/** Adds each batch of page views to the rollup, without the bots. */
@Table('daily_traffic_feed')
@MaterializedView({
  to: DailyTraffic,
  query: (from) =>
    from(PageView)
      .where({ isBot: false })
      .select((view) => ({
        site: view.site,
        day: F.toDate(view.time),
        path: view.path,
        country: view.country,
        device: view.device,
        views: F.count(),
        totalLoadMs: F.sum(view.loadMs),
        visitors: F.uniqState(view.visitorId),
      })),
})
export class DailyTrafficFeed extends DailyTraffic {}

import { join } from 'node:path';
import { DataSource, type DataSourceOptions } from 'colonnade-orm';
import { PageView } from './page-views/page-view.entity';
import { DailyTraffic, DailyTrafficFeed } from './reports/daily-traffic.entity';

export const options: DataSourceOptions = {
  url: process.env.CLICKHOUSE_URL || 'embedded:',
  database: process.env.CLICKHOUSE_DATABASE || 'sites_example',
  namingStrategy: 'snake_case',
  entities: [PageView, DailyTraffic, DailyTrafficFeed],
  migrations: join(__dirname, 'migrations'),
};

/** For the command line, as in `colonnade -d data-source.ts migration:generate NAME`. */
export default new DataSource(options);

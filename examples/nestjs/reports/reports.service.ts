import { Injectable } from '@nestjs/common';
import { F, MoreThanOrEqual, Repository, StartsWith, type Columns, type Page, type QueryBuilder } from 'colonnade-orm';
import { InjectRepository } from 'colonnade-orm/nestjs';
import type { PagedReportQuery, ReportQuery } from '../report-query.dto';
import { DailyTraffic } from './daily-traffic.entity';

export interface Figures {
  views: number;
  visitors: number;
  averageLoadMs: number;
}

export interface DailyReport {
  days: (Figures & { day: string })[];
  totals: Figures;
}

export type Ranking = Page<Figures & { name: string }>;

const NOTHING: Figures = { views: 0, visitors: 0, averageLoadMs: 0 };

const figures = (row: Columns<DailyTraffic>) => ({
  views: F.sum(row.views),
  visitors: F.uniqMerge(row.visitors),
  averageLoadMs: F.round(F.sum(row.totalLoadMs).dividedBy(F.sum(row.views))),
});

@Injectable()
export class ReportsService {
  constructor(@InjectRepository(DailyTraffic) private readonly traffic: Repository<DailyTraffic>) {}

  /** Every day of the period, the quiet ones included. A visitor who comes on several days is one in the totals. */
  async daily(query: ReportQuery): Promise<DailyReport> {
    const { rows, totals } = await this.matching(query)
      .select((row) => ({ day: row.day, ...figures(row) }))
      .getManyWithTotals();
    const byDay = new Map(rows.map((row) => [row.day, row]));
    return {
      days: query.listDays().map((day) => byDay.get(day) ?? { day, ...NOTHING }),
      totals: rows.length === 0 ? NOTHING : { ...NOTHING, ...totals },
    };
  }

  ranking(by: 'path' | 'country' | 'device', query: PagedReportQuery): Promise<Ranking> {
    return this.matching(query)
      .select((row) => ({ name: row[by], ...figures(row) }))
      .orderBy({ views: 'DESC', name: 'ASC' })
      .paginate({ page: query.page, pageSize: query.pageSize });
  }

  private matching(query: ReportQuery): QueryBuilder<DailyTraffic> {
    return this.traffic
      .createQueryBuilder()
      .where({ day: MoreThanOrEqual(query.listDays()[0]) })
      .when(query.path, (rows, prefix) => rows.where({ path: StartsWith(prefix) }))
      .when(query.country, (rows, country) => rows.where({ country }))
      .when(query.device, (rows, device) => rows.where({ device }));
  }
}

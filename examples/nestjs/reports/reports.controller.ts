import { Get, Query } from '@nestjs/common';
import { PagedReportQuery, ReportQuery } from '../report-query.dto';
import { SiteController } from '../sites';
import { ReportsService, type DailyReport, type Ranking } from './reports.service';

@SiteController('reports')
export class ReportsController {
  constructor(private readonly reports: ReportsService) {}

  @Get('daily')
  daily(@Query() query: ReportQuery): Promise<DailyReport> {
    return this.reports.daily(query);
  }

  @Get('pages')
  pages(@Query() query: PagedReportQuery): Promise<Ranking> {
    return this.reports.ranking('path', query);
  }

  @Get('countries')
  countries(@Query() query: PagedReportQuery): Promise<Ranking> {
    return this.reports.ranking('country', query);
  }

  @Get('devices')
  devices(@Query() query: PagedReportQuery): Promise<Ranking> {
    return this.reports.ranking('device', query);
  }
}

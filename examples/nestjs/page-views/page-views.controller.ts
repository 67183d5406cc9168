import { pipeline } from 'node:stream/promises';
import { Body, Get, HttpCode, Param, Post, Query, Res } from '@nestjs/common';
import { ApiOkResponse, ApiProduces } from '@nestjs/swagger';
import { MoreThanOrEqual, Repository, StartsWith, Writer, type CursorPage, type QueryBuilder } from 'colonnade-orm';
import { ApiPage, InjectRepository, InjectWriter } from 'colonnade-orm/nestjs';
import type { Response } from 'express';
import { CursorQuery, ReportQuery } from '../report-query.dto';
import { SiteController } from '../sites';
import { PageViewDto } from './page-view.dto';
import { PageView } from './page-view.entity';

@SiteController('events')
export class PageViewsController {
  constructor(
    @InjectRepository(PageView) private readonly views: Repository<PageView>,
    @InjectWriter(PageView) private readonly writer: Writer<PageView>,
  ) {}

  /** 202, because the row is valid and queued. It is stored with its batch, or at shutdown. */
  @Post()
  @HttpCode(202)
  async track(@Body() body: PageViewDto): Promise<{ id: string }> {
    const view = this.views.create(body);
    await this.writer.write(view);
    return { id: view.id };
  }

  @Get()
  @ApiPage(PageView, { cursor: true })
  latest(@Query() query: CursorQuery): Promise<CursorPage<PageView>> {
    return this.matching(query).paginateByCursor({ pageSize: query.pageSize, after: query.after });
  }

  /** `pipeline` stops the query when the client leaves, and cuts the connection when the query fails. */
  @Get('export.csv')
  @ApiProduces('text/csv')
  async download(@Query() query: ReportQuery, @Res() response: Response): Promise<void> {
    const csv = this.matching(query).export('csv');
    await pipeline(csv, response.attachment('page-views.csv'));
  }

  @Get(':id')
  @ApiOkResponse({ type: PageView })
  one(@Param('id') id: string): Promise<PageView> {
    return this.views.findOneByOrFail({ id });
  }

  private matching(query: ReportQuery): QueryBuilder<PageView> {
    return this.views
      .createQueryBuilder()
      .where({ time: MoreThanOrEqual(query.listDays()[0]) })
      .when(query.path, (views, prefix) => views.where({ path: StartsWith(prefix) }))
      .when(query.country, (views, country) => views.where({ country }))
      .when(query.device, (views, device) => views.where({ device }))
      .orderBy({ time: 'DESC', id: 'DESC' });
  }
}

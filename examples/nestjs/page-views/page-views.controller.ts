import { Body, Controller, Get, HttpCode, Param, Post, Query } from '@nestjs/common';
import { MoreThanOrEqual, Repository, StartsWith, Writer, type Page } from 'colonnade-orm';
import { InjectRepository, InjectWriter } from 'colonnade-orm/nestjs';
import { PagedReportQuery } from '../report-query.dto';
import { PageViewDto } from './page-view.dto';
import { PageView } from './page-view.entity';

@Controller('events')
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
  latest(@Query() query: PagedReportQuery): Promise<Page<PageView>> {
    return this.views
      .createQueryBuilder()
      .where({ time: MoreThanOrEqual(query.listDays()[0]) })
      .when(query.path, (views, prefix) => views.where({ path: StartsWith(prefix) }))
      .when(query.country, (views, country) => views.where({ country }))
      .when(query.device, (views, device) => views.where({ device }))
      .orderBy({ time: 'DESC', id: 'ASC' })
      .paginate({ page: query.page, pageSize: query.pageSize });
  }

  @Get(':id')
  one(@Param('id') id: string): Promise<PageView> {
    return this.views.findOneByOrFail({ id });
  }
}

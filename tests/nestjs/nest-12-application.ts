// Compiled and run as an ES module, in a project that has Nest 12 and the packed tarball.
import { Body, Controller, Get, Module, Param, Post } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { HealthCheckService, TerminusModule } from '@nestjs/terminus';
import { Column, Engine, Repository, t, Table, Writer } from 'colonnade-orm';
import { ColonnadeExceptionFilter, ColonnadeHealthIndicator, ColonnadeModule } from 'colonnade-orm/nestjs';
import { InjectRepository, InjectWriter } from 'colonnade-orm/nestjs';

@Table('visits')
@Engine('MergeTree', { orderBy: ['id'] })
class Visit {
  @Column(t.UInt32) id!: number;
}

@Controller()
class Visits {
  constructor(
    @InjectRepository(Visit) private readonly visits: Repository<Visit>,
    @InjectWriter(Visit) private readonly writer: Writer<Visit>,
    private readonly health: HealthCheckService,
    private readonly clickhouse: ColonnadeHealthIndicator,
  ) {}

  @Post('visits')
  async add(@Body() visit: Visit): Promise<object> {
    await this.writer.write(visit);
    return {};
  }

  @Get('visits/:id')
  one(@Param('id') id: string): Promise<Visit> {
    return this.visits.findOneByOrFail({ id: Number(id) });
  }

  @Get('health')
  check(): Promise<object> {
    return this.health.check([() => this.clickhouse.pingCheck('clickhouse', { timeout: 30_000 })]);
  }
}

@Module({ imports: [ColonnadeModule.forFeature([Visit]), TerminusModule], controllers: [Visits] })
class VisitsModule {}

@Module({
  imports: [
    ColonnadeModule.forRootAsync({
      useFactory: () => ({
        url: 'embedded:./data',
        database: 'site',
        autoLoadEntities: true,
        synchronize: true,
        writer: { flushIntervalMs: Infinity },
      }),
    }),
    VisitsModule,
  ],
})
class AppModule {}

void NestFactory.create(AppModule).then(async (app) => {
  await app.useGlobalFilters(new ColonnadeExceptionFilter()).enableShutdownHooks().listen(0, '127.0.0.1');
  console.log(`Listening on ${await app.getUrl()}`);
});

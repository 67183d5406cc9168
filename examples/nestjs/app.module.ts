import { ClassSerializerInterceptor, Logger, Module, ValidationPipe } from '@nestjs/common';
import { APP_FILTER, APP_INTERCEPTOR, APP_PIPE } from '@nestjs/core';
import { TerminusModule } from '@nestjs/terminus';
import { ColonnadeExceptionFilter, ColonnadeModule } from 'colonnade-orm/nestjs';
import { ConnectionDrain } from './connection-drain';
import { options } from './data-source';
import { HealthController } from './health.controller';
import { PageViewsModule } from './page-views/page-views.module';
import { ReportsModule } from './reports/reports.module';
import { siteOf } from './sites';

@Module({
  imports: [
    ColonnadeModule.forRoot({
      ...options,
      migrationsRun: true,
      writer: {
        flushIntervalMs: 500,
        // A service that may lose nothing would save error.rows here, or await writer.flush() before it answers.
        onError: (error) => Logger.error(`${error.rows.length} page views were not stored.`, error.stack, 'Writer'),
      },
    }),
    ColonnadeModule.scopeBy(siteOf),
    TerminusModule,
    PageViewsModule,
    ReportsModule,
  ],
  controllers: [HealthController],
  providers: [
    ConnectionDrain,
    {
      provide: APP_PIPE,
      useValue: new ValidationPipe({
        transform: true,
        whitelist: true,
        forbidNonWhitelisted: true,
        stopAtFirstError: true,
      }),
    },
    { provide: APP_INTERCEPTOR, useClass: ClassSerializerInterceptor },
    { provide: APP_FILTER, useClass: ColonnadeExceptionFilter },
  ],
})
export class AppModule {}

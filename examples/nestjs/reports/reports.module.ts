import { Module } from '@nestjs/common';
import { ColonnadeModule } from 'colonnade-orm/nestjs';
import { DailyTraffic } from './daily-traffic.entity';
import { ReportsController } from './reports.controller';
import { ReportsService } from './reports.service';

@Module({
  imports: [ColonnadeModule.forFeature([DailyTraffic])],
  controllers: [ReportsController],
  providers: [ReportsService],
})
export class ReportsModule {}

import { ApiPropertyOptional } from '@nestjs/swagger';
import { Type } from 'class-transformer';
import { IsIn, IsInt, IsOptional, IsString, Max, MaxLength, Min } from 'class-validator';
import { DEVICES, type Device } from './page-views/page-view.entity';

/** The filters of every report. */
export class ReportQuery {
  /** How many days to cover, today included. Days are in UTC. */
  @ApiPropertyOptional({ default: 30 }) @Max(366) @Min(1) @IsInt() @Type(() => Number) days: number = 30;
  /** The start of a path. */
  @ApiPropertyOptional() @IsOptional() @MaxLength(2000) @IsString() path?: string;
  @ApiPropertyOptional() @IsOptional() @IsString() country?: string;
  @ApiPropertyOptional({ enum: DEVICES }) @IsOptional() @IsIn(DEVICES) device?: Device;

  /** The days, oldest first, as `YYYY-MM-DD`. */
  listDays(): string[] {
    const now = Date.now();
    return Array.from({ length: this.days }, (_, index) =>
      new Date(now - (this.days - 1 - index) * 86_400_000).toISOString().slice(0, 10),
    );
  }
}

export class PagedReportQuery extends ReportQuery {
  @ApiPropertyOptional() @Max(10_000) @Min(1) @IsInt() @Type(() => Number) page: number = 1;
  @ApiPropertyOptional() @Max(1000) @Min(1) @IsInt() @Type(() => Number) pageSize: number = 20;
}

export class CursorQuery extends ReportQuery {
  /** The `next` of the page before. */
  @ApiPropertyOptional() @IsOptional() @IsString() after?: string;
  @ApiPropertyOptional() @Max(1000) @Min(1) @IsInt() @Type(() => Number) pageSize: number = 20;
}

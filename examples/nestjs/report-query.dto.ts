import { Type } from 'class-transformer';
import { IsIn, IsInt, IsOptional, IsString, Max, MaxLength, Min } from 'class-validator';
import { DEVICES, type Device } from './page-views/page-view.entity';

/** The filters of every report. */
export class ReportQuery {
  /** How many days to cover, today included. Days are in UTC. */
  @Max(366) @Min(1) @IsInt() @Type(() => Number) days: number = 30;
  /** The start of a path. */
  @IsOptional() @MaxLength(2000) @IsString() path?: string;
  @IsOptional() @IsString() country?: string;
  @IsOptional() @IsIn(DEVICES) device?: Device;

  /** The days, oldest first, as `YYYY-MM-DD`. */
  listDays(): string[] {
    const now = Date.now();
    return Array.from({ length: this.days }, (_, index) =>
      new Date(now - (this.days - 1 - index) * 86_400_000).toISOString().slice(0, 10),
    );
  }
}

export class PagedReportQuery extends ReportQuery {
  @Max(10_000) @Min(1) @IsInt() @Type(() => Number) page: number = 1;
  @Max(1000) @Min(1) @IsInt() @Type(() => Number) pageSize: number = 20;
}

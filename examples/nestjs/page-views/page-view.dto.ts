import { Allow, IsString, IsUUID, MaxLength, Matches } from 'class-validator';
import type { Device } from './page-view.entity';

/** What a client may send. The server sets the id and the time. `@Allow` leaves the checking to the column's type. */
export class PageViewDto {
  @IsUUID() visitorId!: string;
  @Matches(/^\//, { message: 'path must start with /' }) @MaxLength(2000) @IsString() path!: string;
  @Allow() country?: string;
  @Allow() device!: Device;
  @Allow() isBot?: boolean;
  @Allow() loadMs!: number;
}

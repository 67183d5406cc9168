import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
import { Allow, IsString, IsUUID, MaxLength, Matches } from 'class-validator';
import { DEVICES, type Device } from './page-view.entity';

/** What a client may send. The server sets the id and the time. `@Allow` leaves the checking to the column's type. */
export class PageViewDto {
  @ApiProperty({ format: 'uuid' }) @IsUUID() visitorId!: string;
  @ApiProperty({ example: '/' })
  @Matches(/^\//, { message: 'path must start with /' })
  @MaxLength(2000)
  @IsString()
  path!: string;
  @ApiPropertyOptional({ example: 'DE' }) @Allow() country?: string;
  @ApiProperty({ enum: DEVICES }) @Allow() device!: Device;
  @ApiPropertyOptional() @Allow() isBot?: boolean;
  @ApiProperty() @Allow() loadMs!: number;
}

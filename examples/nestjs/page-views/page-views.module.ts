import { Module } from '@nestjs/common';
import { ColonnadeModule } from 'colonnade-orm/nestjs';
import { PageView } from './page-view.entity';
import { PageViewsController } from './page-views.controller';

@Module({ imports: [ColonnadeModule.forFeature([PageView])], controllers: [PageViewsController] })
export class PageViewsModule {}

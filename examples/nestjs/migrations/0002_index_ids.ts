import { defineMigration, op } from 'colonnade-orm';

export default defineMigration({
  format: 1,
  up: [
    // Add the index by_id of page_views
    op.sql('ALTER TABLE $db.`page_views` ADD INDEX IF NOT EXISTS `by_id` `id` TYPE bloom_filter GRANULARITY 1', {
      table: 'page_views',
    }),
  ],
  down: [
    // Drop the index by_id of page_views
    op.sql('ALTER TABLE $db.`page_views` DROP INDEX IF EXISTS `by_id`', { table: 'page_views' }),
  ],
});

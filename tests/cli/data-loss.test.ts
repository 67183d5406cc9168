import { canLoseData } from '../../src/cli/data-loss';

it.each([
  'DROP TABLE a',
  'drop view feed',
  'TRUNCATE a',
  'DELETE FROM a WHERE 1',
  'CREATE OR REPLACE TABLE a AS b',
  'ALTER TABLE a ADD COLUMN b UInt8,\n DROP COLUMN c',
  'ALTER TABLE a MODIFY COLUMN b UInt8',
  "ALTER TABLE a UPDATE b = 'it\\'s' WHERE 1",
  'ALTER TABLE a MODIFY TTL day',
  'OPTIMIZE TABLE a DEDUPLICATE',
])('takes %j for a statement that can lose data', (sql) => expect(canLoseData(sql)).toBe(true));

it.each([
  'CREATE OR REPLACE VIEW a AS SELECT 1',
  'RENAME TABLE a TO b',
  'ALTER TABLE a DROP INDEX b',
  "ALTER TABLE `update` COMMENT COLUMN b 'DROP COLUMN'",
  'SYSTEM FLUSH DISTRIBUTED a',
])('takes %j for one that cannot', (sql) => expect(canLoseData(sql)).toBe(false));

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { ColonnadeError } from '../../../src';
import { createSql } from '../../../src/schema/definition/ddl';
import { localize } from '../../../src/schema/definition/localize';
import { parseCreate } from '../../../src/schema/definition/parse';
import { referencesOf } from '../../../src/schema/definition/references';
import { wrapSql } from '../../../src/schema/definition/wrap';
import { canonical } from '../../../src/schema/diff/compare/canonical';
import { withEmptyTables } from '../../../src/schema/diff/dependants/empty-tables';
import { Graph } from '../../../src/schema/diff/dependants/graph';
import { entitySource } from '../../../src/schema/generate/entity-source';
import { runs } from '../../support/run-mode';

const STATEMENTS = readFileSync(join(__dirname, '../support/shop.sql'), 'utf8')
  .split(/;\n(?:\n|$)/)
  .map((statement) => statement.replaceAll('$db', 'shop').replace(/\s+/g, ' '));
const WORDS = [
  ...'( ) [ ] { } , . = : \' ` " \\ -- /* */ $db $$ * - -> 0x 1e 1. \n \0 \ud800 é'.split(' '),
  ...'AS TO ENGINE INDEX PROJECTION CONSTRAINT DEFAULT COMMENT SETTINGS TTL SELECT FROM JOIN IN CASE WHEN'.split(' '),
  ...['ORDER BY', 'PRIMARY KEY', 'SOURCE', 'REFRESH', 'INTERVAL', 'cast', 'dictGet', 'merge', 'shop', '()', "''"],
];

/** A real statement with some of its words removed, repeated or replaced, or with its end cut off. */
const damaged = fc
  .tuple(
    fc.constantFrom(...STATEMENTS),
    fc.array(fc.tuple(fc.nat(), fc.nat(4), fc.array(fc.constantFrom(...WORDS), { maxLength: 3 })), { maxLength: 5 }),
    fc.option(fc.nat()),
  )
  .map(([statement, changes, cut]) => {
    const words = statement.split(/(?=[ (),.])|(?<=[(,.])/);
    for (const [at, count, added] of changes)
      words.splice(at % words.length, count, ...added.map((word) => ` ${word}`));
    return words.slice(0, cut === null || cut % 3 > 0 ? undefined : cut % words.length).join('');
  });

const soup = fc
  .tuple(fc.constantFrom('TABLE', 'VIEW', 'MATERIALIZED VIEW', 'DICTIONARY'), fc.array(fc.constantFrom(...WORDS)))
  .map(([kind, words]) => `CREATE ${kind} ${words.join(' ')}`);

/** Takes a statement through all that reads one. Only an error of Colonnade's own may stop it. */
function read(statement: string): void {
  try {
    const object = parseCreate(localize(statement, { database: 'shop', tables: new Set(['events']) }));
    if (object === undefined) return;
    canonical(createSql(object));
    referencesOf(object);
    withEmptyTables(object.view?.query ?? '', new Graph([object], 'shop'));
    entitySource(object, 'Generated');
  } catch (error) {
    if (!(error instanceof ColonnadeError)) throw error;
  }
}

describe('reading a CREATE statement', () => {
  it('ends with a result or a clear error, however damaged it is', () => {
    fc.assert(fc.property(fc.oneof(damaged, damaged, soup), read), { numRuns: runs(500) });
  });

  it.each([
    ['brackets', '('.repeat(20_000) + ')'.repeat(20_000)],
    ['open brackets', '['.repeat(20_000)],
    ['calls', `${'f('.repeat(900)}1${')'.repeat(900)}`],
    ['negations', `${'NOT '.repeat(10_000)}1`],
    ['terms', `${'a + '.repeat(10_000)}1`],
    ['names', `${'shop.a, '.repeat(3000)}1`],
  ])('ends for very many %s', (_, text) => {
    expect(() => read(`CREATE VIEW shop.v (a UInt8) AS SELECT ${text} FROM shop.events`)).not.toThrow();
  });
});

describe('breaking SQL into lines', () => {
  it('changes nothing but the white space between words', () => {
    const wordsOf = (sql: string): string[] | null => sql.match(/'(?:[^'\\]|\\.)*'|`(?:[^`\\]|\\.)*`|\w+|\S/gs);
    fc.assert(
      fc.property(fc.constantFrom(...STATEMENTS), fc.integer({ min: 1, max: 120 }), (statement, width) => {
        expect(wordsOf(wrapSql(statement, width))).toEqual(wordsOf(statement));
      }),
    );
  });
});

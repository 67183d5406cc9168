import fc from 'fast-check';
import { defineMigrations, MigrationError } from '../../../src';
import { Catalog } from '../../../src/metadata/catalog';
import { listedFiles } from '../../../src/migrations/files/folders';
import { loadMigration } from '../../../src/migrations/files/load';
import { runs } from '../../support/run-mode';
import { quickest, useProjects } from '../project';

const start = useProjects(quickest);

const MARKERS = ['-- +goose Down', '-- migrate:down', '---- create above / drop below ----', '-- //@UNDO'];
const awkward = fc.string({ unit: fc.constantFrom(...';\'"`\\-/*#!{} a\n’é', '\n-- +goose Down\n') });
const oneLine = awkward.map((text) => text.replaceAll('\n', ' '));

/** A value, with one of the ways to write it. */
const literal = awkward.chain((value) =>
  fc
    .constantFrom(
      `'${value.replace(/[\\']/g, '\\$&')}'`,
      `'${value.replaceAll('\\', '\\\\').replaceAll("'", "''")}'`,
      `$tag$${value}$tag$`,
      `(SELECT \`${value.replace(/[\\`]/g, '\\$&')}.\` FROM (SELECT unhex('${Buffer.from(value).toString('hex')}') AS "${value.replace(/[\\"]/g, '\\$&')}."))`,
    )
    .map((sql) => ({ value, sql })),
);
const gap = fc.oneof(
  fc.constantFrom(' ', '\n', '\r\n', '\t', '\u00a0'),
  fc.tuple(fc.constantFrom('-- x', '# ', '#!', '// '), oneLine).map(([opening, text]) => ` ${opening}${text}\n`),
  awkward.map((text) => ` /* ${text.replace(/[*/]/g, '')} /* ; */ ' */ `),
);

it('runs the statements of a file, and only those before its marker, whatever their literals and comments hold', async () => {
  const project = await start();
  await project.db.command('CREATE TABLE seen (place UInt8, value String) ENGINE = Memory');
  const statement = fc.record({ literal, gaps: fc.tuple(gap, gap, gap), end: fc.constantFrom(';', ';;', '\n;\n') });
  const statements = fc.array(statement, { maxLength: 4 });
  const write = (parts: typeof statements extends fc.Arbitrary<infer Value> ? Value : never): string =>
    parts
      .map(
        ({ literal, gaps: [a, b, c], end }, place) =>
          `${a}INSERT INTO seen${b}SELECT ${place},${c}${literal.sql}${a}${end}`,
      )
      .join('');
  const property = fc.asyncProperty(statements, fc.constantFrom(...MARKERS), statements, async (up, marker, down) => {
    const text = `${write(up)}\n${marker}\n${write(down)}`;
    const [file] = listedFiles('default', defineMigrations({ '1_a': { up: text } }));
    const migration = await loadMigration(file, new Catalog());
    for (const [steps, parts] of [[migration.up, up] as const, [migration.down()!, down] as const]) {
      await project.db.command('TRUNCATE TABLE seen');
      for (const step of steps) await project.db.command(step.label);
      expect(await project.values('SELECT value FROM seen ORDER BY place')).toEqual(
        parts.map(({ literal }) => literal.value),
      );
    }
  });
  await fc.assert(property, { numRuns: runs(15) });
}, 600_000);

/** Loads a text in both directions. Only a MigrationError that says where is a clear refusal. */
async function load(text: string): Promise<void> {
  try {
    const [file] = listedFiles('default', defineMigrations({ '1_a': { up: text } }));
    (await loadMigration(file, new Catalog())).down();
  } catch (error) {
    expect(error).toBeInstanceOf(MigrationError);
    expect((error as Error).message).toMatch(/^1_a in defineMigrations:\d+/);
  }
}

const PIECES = [
  ...';\'"`\\(),=.$ {}:\n\r\0‘’“\uFEFF\ud800',
  ...['--', '/*', '*/', '# ', '$a$', '$db', '$table', '${a}', '{a:UInt8}', '1', '0x', 'a', 'constructor', '__proto__'],
  ...['SET ', 'SET a = ', 'SET param_a = ', 'USE ', 'INSERT INTO t ', 'FORMAT ', 'VALUES ', 'SELECT ', 'DROP '],
  ...[
    '-- colonnade: ',
    '{"table":"t"}',
    '{"format":1}',
    '{"settings":{"a":{}}}',
    '{"params":{"a":null}}',
    'null',
    '[]',
  ],
  ...['-- +goose Up\n', '-- +goose ENVSUB ON\n', '-- Down migration x\n', ...MARKERS.map((marker) => `${marker}\n`)],
];

it('gives steps or a clear error for any text', async () => {
  const text = fc.string({ unit: fc.constantFrom(...PIECES), maxLength: 16 });
  await fc.assert(fc.asyncProperty(text, load), { numRuns: runs(1000) });
}, 600_000);

// Work that grows with the square of these would outlast the test.
it.each(['\r', '/*', '-', '- ', '${', '$a ', "''", '(', '-- +goose Up\n', '-- migrate: '])(
  'ends on %j repeated many times',
  (piece) => load(`SELECT ${piece.repeat(300_000 / piece.length)} 1`),
);

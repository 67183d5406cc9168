import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadEnvFiles, parseEnv } from '../../src/cli/env-file';
import { temporaryFolder } from '../support/folders';

const TEXT = `# a comment = no variable
  export TEST_A = plain text  # a comment
TEST_B="two\\nlines # é"
TEST_C='it "is"
long'

TEST_D=
TEST_E=a=b`;
const VALUES = { TEST_A: 'plain text', TEST_B: 'two\nlines # é', TEST_C: 'it "is"\nlong', TEST_D: '', TEST_E: 'a=b' };

function load(...contents: (string | Buffer)[]): NodeJS.ProcessEnv {
  const paths = contents.map((content) => {
    const path = join(temporaryFolder(), '.env');
    writeFileSync(path, content);
    return path;
  });
  loadEnvFiles(paths);
  return process.env;
}

afterEach(() => Object.keys(VALUES).forEach((name) => delete process.env[name]));

it.each([
  ['UTF-8', TEXT],
  ['a byte-order mark and CRLF', `\uFEFF${TEXT.replaceAll('\n', '\r\n')}\r\n`],
  ['UTF-16', Buffer.from(`\uFEFF${TEXT}`, 'utf16le')],
  ['big-endian UTF-16', Buffer.from(`\uFEFF${TEXT}`, 'utf16le').swap16()],
])('reads a file in %s', (_, content) => {
  expect(load(content)).toMatchObject(VALUES);
});

it('lets a later file win over an earlier one, and the environment over both', () => {
  process.env.TEST_A = 'given';
  expect(load('TEST_A=1\nTEST_B=1', 'TEST_A=2\nTEST_B=2')).toMatchObject({ TEST_A: 'given', TEST_B: '2' });
});

it.each([
  ['secret', /write this line as NAME=value/],
  ['URL: secret', /write this line as NAME=value/],
  ['URL="secret', /quote of URL is never closed/],
  ['URL="secret"s"', /more after the closing quote of URL/],
  ['URL=“secret”', /curly quotes/],
  ['URL=http://me:secret#1@host', /# would cut the value of URL short/],
])('refuses %s by its line, without showing the value', (line, message) => {
  const parse = (): unknown => parseEnv(`A=1\n${line}\nB=2`, '.env');
  expect(parse).toThrow(message);
  expect(parse).toThrow(/^\.env:2: (?!.*secret)/);
});

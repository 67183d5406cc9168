import { exampleFiles, linkedFiles, PROGRAM } from './page';

const page = (...lines: string[]): string => lines.join('\n');

it('joins plain blocks into one program, each on its line of the page', () => {
  const files = exampleFiles(page('# Title', '```ts', 'one();', '```', '- item', '  ```ts', '  two();', '  ```'));
  expect(files).toEqual({ [PROGRAM]: '\n\none();\n\n\n\ntwo();\n' });
});

it('keeps named and check-only blocks out of the program', () => {
  const files = exampleFiles(
    page(
      '```ts file=a.ts',
      'a',
      '```',
      '```ts check',
      'b',
      '```',
      '```sql file=c.sql',
      'c',
      '```',
      '```sh',
      'd',
      '```',
    ),
  );
  expect(files).toEqual({ 'a.ts': '\na\n', 'check-5.ts': '\n\n\n\nb\n', 'c.sql': 'c\n' });
});

it('refuses a mark that it does not know, which would leave a block untested', () => {
  expect(() => exampleFiles(page('```ts skip', 'a', '```'))).toThrow('Line 1: "skip"');
});

it('finds links to files, but not to sites or headings, nor in code', () => {
  expect(linkedFiles('[a](a.md#top) [b](https://example.com) [c](#c) `d[0](e)` ![f](../f.svg)')).toEqual([
    'a.md',
    '../f.svg',
  ]);
});

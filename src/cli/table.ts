export type Colour = 'bold' | 'dim' | 'green' | 'yellow' | 'red';

export type Cell =
  | string
  | number
  | bigint
  | undefined
  | { readonly text: string; readonly colour?: Colour; readonly isNumber?: boolean };

const ESCAPES: Readonly<Record<string, string>> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };
const WIDE =
  /[\p{Emoji_Presentation}\p{Script=Han}\u3000-\u30ff\uac00-\ud7a3\uff01-\uff60\uffe0-\uffe6]|\p{Emoji}\ufe0f/u;

/** Text from a database, with the characters that would steer a terminal spelled out. */
export function printable(text: string, keepsLines = false): string {
  return text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, (character) => {
    if (keepsLines && (character === '\n' || character === '\t')) return character;
    return ESCAPES[character] ?? `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  });
}

let segmenter: Intl.Segmenter | undefined;

function widthOf(text: string): number {
  if (/^[ -~]*$/.test(text)) return text.length;
  let width = 0;
  for (const { segment } of (segmenter ??= new Intl.Segmenter()).segment(text)) width += WIDE.test(segment) ? 2 : 1;
  return width;
}

/** The lines of a table whose columns are as wide as their widest cell. */
export function drawTable(
  headings: readonly string[],
  rows: readonly (readonly Cell[])[],
  paint: (colour: Colour, text: string) => string,
): string[] {
  const [head, ...body] = [headings.map((text): Cell => ({ text, colour: 'bold' })), ...rows].map((row) =>
    row.map((cell) => {
      const isNumber = typeof cell === 'number' || typeof cell === 'bigint';
      const given: Extract<Cell, object> = typeof cell === 'object' ? cell : { text: String(cell ?? ''), isNumber };
      const text = printable(given.text);
      return { ...given, text, width: widthOf(text) };
    }),
  );
  const widths = head.map(({ width }, index) => body.reduce((most, row) => Math.max(most, row[index].width), width));
  const isRight = head.map((_, index) => body.some((row) => row[index].isNumber));
  const draw = (row: typeof head): string =>
    row
      .map(({ text, colour, width }, index) => {
        const [shown, padding] = [colour ? paint(colour, text) : text, ' '.repeat(widths[index] - width)];
        return isRight[index] ? padding + shown : shown + padding;
      })
      .join('  ')
      .trimEnd();
  return [draw(head), paint('dim', widths.map((width) => '-'.repeat(width)).join('  ')), ...body.map(draw)];
}

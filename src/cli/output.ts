import { styleText, types } from 'node:util';
import { drawTable, printable, type Cell, type Colour } from './table';

const CLEAR_LINE = '\r\x1b[K';

function isTerminal(stream: NodeJS.WriteStream): boolean {
  return stream.isTTY && process.env.TERM !== 'dumb';
}

function paintFor(stream: NodeJS.WriteStream, colour: Colour, text: string): string {
  return isTerminal(stream) && stream.hasColors() ? styleText(colour, text, { validateStream: false }) : text;
}

/** The forms of `JSON.stringify(entity)`: nothing is rounded or dropped. */
export function toJson(value: unknown, indent?: number): string {
  function replace(this: Record<string, unknown>, key: string, converted: unknown): unknown {
    const item = this[key];
    if (typeof item === 'bigint' || (typeof item === 'number' && !Number.isFinite(item))) return String(item);
    if (types.isUint8Array(item)) return Buffer.from(item).toString('base64');
    return types.isMap(item) ? [...item] : converted;
  }
  return JSON.stringify(value, replace, indent);
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

/** Results go to the standard output. Notes, progress and errors go to the standard error. */
export class Output {
  readonly #isJson: () => boolean;
  #write = (text: string): unknown => process.stdout.write(text);
  #hasProgress = false;

  constructor(isJson: () => boolean) {
    this.#isJson = isJson;
  }

  /** With `--json`, whatever the user's code and its logger print must stay out of the result. */
  begin(): void {
    if (!this.#isJson()) return;
    const { stdout, stderr } = process;
    const write = stdout.write.bind(stdout);
    this.#write = write;
    stdout.write = ((...args: Parameters<typeof write>) =>
      args[0] === '' ? write(...args) : stderr.write(...args)) as typeof write;
  }

  /** Prints `value` with `--json`, and has `draw` show it otherwise. */
  result(value: unknown, draw: (output: Output) => void): void {
    if (!this.#isJson()) return draw(this);
    this.progress('');
    this.#write(`${toJson(value, 2)}\n`);
  }

  /** A line of the result, which `--json` leaves out. */
  line(text = ''): void {
    if (this.#isJson()) return;
    this.progress('');
    this.#write(`${text}\n`);
  }

  /** Numbers are set to the right. A cell may be `{ text, colour }`. */
  table(headings: readonly string[], rows: readonly (readonly Cell[])[]): void {
    this.line(drawTable(headings, rows, (colour, text) => this.paint(colour, text)).join('\n'));
  }

  note(text: string): void {
    this.progress('');
    process.stderr.write(`${printable(text, true)}\n`);
  }

  warning(text: string): void {
    this.progress('');
    process.stderr.write(`${paintFor(process.stderr, 'yellow', 'warning:')} ${printable(text, true)}\n`);
  }

  error(text: string): void {
    this.progress('');
    process.stderr.write(`${paintFor(process.stderr, 'red', 'error:')} ${printable(text, true)}\n`);
  }

  /** One line that the next replaces, on a terminal only. An empty text removes it. */
  progress(text: string): void {
    const { stderr } = process;
    if (!isTerminal(stderr) || (text === '' && !this.#hasProgress)) return;
    this.#hasProgress = text !== '';
    const line = printable(text.replace(/\s+/g, ' ')).slice(0, (stderr.columns || 80) - 1);
    stderr.write(CLEAR_LINE + (line && paintFor(stderr, 'dim', line)));
  }

  paint(colour: Colour, text: string): string {
    return paintFor(process.stdout, colour, text);
  }

  /** A statement with its comments, as SQL that can be piped into a client. */
  statement(comments: readonly string[], sql: string | undefined, colour: Colour = 'dim'): void {
    for (const comment of comments) this.line(this.paint(colour, `-- ${printable(comment)}`));
    this.line(sql === undefined ? '' : `${process.stdout.isTTY ? printable(sql, true) : sql};\n`);
  }
}

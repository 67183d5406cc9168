import { DefinitionError } from '../../errors/errors';

export const SECONDS_PER_DAY = 86400;

/** The seconds of the offset that ends a text, as in `GMT+05:45`. */
function trailingOffset(text: string): number {
  const match = /([+−-])(\d\d):(\d\d)(?::(\d\d))?$/.exec(text);
  if (!match) return 0;
  return (match[1] === '+' ? 1 : -1) * (Number(match[2]) * 3600 + Number(match[3]) * 60 + Number(match[4] ?? 0));
}

function offsetsIn(name: string): (seconds: number) => number {
  try {
    const format = new Intl.DateTimeFormat('en-US', { timeZone: name, timeZoneName: 'longOffset' });
    return (seconds) => trailingOffset(format.format(seconds * 1000));
  } catch (cause) {
    throw new DefinitionError(`${JSON.stringify(name)} is not a time zone. Use a name such as 'Europe/Paris'.`, {
      cause,
    });
  }
}

/** Turns wall-clock time in one named zone into instants. The process's own zone plays no part. */
export class TimeZone {
  private static readonly known = new Map<string, TimeZone>();
  private readonly offsetAt: (seconds: number) => number;
  private readonly offsetsByDay = new Map<number, number>();

  /** The zone of this name. Undefined for UTC, which needs no lookup. */
  static of(name: string | undefined): TimeZone | undefined {
    if (name === undefined || name === 'UTC') return undefined;
    if (!this.known.has(name)) this.known.set(name, new TimeZone(name));
    return this.known.get(name);
  }

  private constructor(readonly name: string) {
    // ClickHouse's name for an offset that never changes, which Intl does not know.
    const fixed = /^Fixed\/UTC[+-]([01]\d|2[0-4]):[0-5]\d:[0-5]\d$/.test(name) ? trailingOffset(name) : undefined;
    this.offsetAt = fixed === undefined ? offsetsIn(name) : () => fixed;
  }

  private offsetOnDay(day: number): number {
    if (this.offsetsByDay.size > 10_000) this.offsetsByDay.clear();
    const offset = this.offsetsByDay.get(day) ?? this.offsetAt(day * SECONDS_PER_DAY);
    this.offsetsByDay.set(day, offset);
    return offset;
  }

  /** The instants at which clocks show this time: none when they skip it, two when they go back over it. */
  instantsOf(wallSeconds: number): number[] {
    const day = Math.floor(wallSeconds / SECONDS_PER_DAY);
    const offsets = [this.offsetOnDay(day - 1), this.offsetOnDay(day + 2)];
    if (offsets[0] === offsets[1]) return [wallSeconds - offsets[0]];
    return offsets
      .filter((offset) => this.offsetAt(wallSeconds - offset) === offset)
      .map((offset) => wallSeconds - offset);
  }
}

import { DefinitionError } from '../../errors/errors';

export const SECONDS_PER_DAY = 86400;

/** Turns wall-clock time in one named zone into instants. The process's own zone plays no part. */
export class TimeZone {
  private static readonly known = new Map<string, TimeZone>();
  private readonly format: Intl.DateTimeFormat;
  private readonly offsetsByDay = new Map<number, number>();

  /** The zone of this name. Undefined for UTC, which needs no lookup. */
  static of(name: string | undefined): TimeZone | undefined {
    if (name === undefined || name === 'UTC') return undefined;
    if (!this.known.has(name)) this.known.set(name, new TimeZone(name));
    return this.known.get(name);
  }

  private constructor(readonly name: string) {
    try {
      this.format = new Intl.DateTimeFormat('en-US', { timeZone: name, timeZoneName: 'longOffset' });
    } catch (cause) {
      throw new DefinitionError(`${JSON.stringify(name)} is not a time zone. Use a name such as 'Europe/Paris'.`, {
        cause,
      });
    }
  }

  private offsetAt(seconds: number): number {
    const match = /([+−-])(\d\d):(\d\d)(?::(\d\d))?$/.exec(this.format.format(seconds * 1000));
    if (!match) return 0;
    return (match[1] === '+' ? 1 : -1) * (Number(match[2]) * 3600 + Number(match[3]) * 60 + Number(match[4] ?? 0));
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

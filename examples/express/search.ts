import { ValidationError, type FindOptionsWhere, type QueryBuilder, type Repository } from 'colonnade-orm';
import { LessThan, MoreThanOrEqual, StartsWith } from 'colonnade-orm';
import type { Event } from './event';

/** Each value goes through its column's type, which converts the text or throws a ValidationError. */
const FILTERS = new Map<string, (value: string) => FindOptionsWhere<Event>>([
  ['name', (name) => ({ name })],
  ['userId', (userId) => ({ userId: userId as `${bigint}` })],
  ['path', (prefix) => ({ path: StartsWith(prefix) })],
  ['from', (time) => ({ time: MoreThanOrEqual(time) })],
  ['to', (time) => ({ time: LessThan(time) })],
  ['minDurationMs', (least) => ({ durationMs: MoreThanOrEqual(Number(least)) })],
]);

const SORTABLE = ['time', 'name', 'path', 'durationMs'] as const;

/** The query for a query string such as `?name=click&from=2026-01-01&sort=-durationMs,time`. */
export function search(events: Repository<Event>, parameters: Record<string, unknown>): QueryBuilder<Event> {
  let query = events.createQueryBuilder();
  for (const [property, value] of Object.entries(parameters)) {
    if (typeof value !== 'string') throw new ValidationError('give it only once.', { property });
    const filter = FILTERS.get(property);
    if (filter) query = query.where(filter(value));
    else if (property === 'sort') query = value.split(',').reduce(sortBy, query);
    else throw new ValidationError(`there is no such filter. Use ${[...FILTERS.keys()].join(', ')}.`, { property });
  }
  return query;
}

function sortBy(query: QueryBuilder<Event>, key: string): QueryBuilder<Event> {
  const property = SORTABLE.find((name) => key === name || key === `-${name}`);
  if (property) return query.orderBy(property, key === property ? 'ASC' : 'DESC');
  throw new ValidationError(`use ${SORTABLE.join(', ')}, with - in front to descend.`, { property: 'sort' });
}

/** A number from 1 to `most`. The ORM takes any page size, so the limit is the application's to set. */
export function count(property: string, given: unknown, most: number): number {
  if (typeof given === 'string' && /^[1-9]\d*$/.test(given) && Number(given) <= most) return Number(given);
  throw new ValidationError(`a whole number from 1 to ${most} was expected.`, { property });
}

import { DataSource, F, In, StartsWith } from 'colonnade-orm';
import type { Target } from '../contenders/contender';
import { Event } from '../workloads/events';
import { START_MS } from '../workloads/workload';

const QUERIES = 1000;

/** The milliseconds that it takes to build one query of ten clauses and compile it to SQL. */
export function timeTenClauses({ url, database }: Target): number {
  const events = new DataSource({ url, database }).getRepository(Event);
  const texts = new Set<string>();
  const start = performance.now();
  for (let index = 0; index < QUERIES; index++) {
    const query = events
      .createQueryBuilder()
      .prewhere((e) => e.time.gte(new Date(START_MS + index * 1000)))
      .where({ country: In(['DE', 'FR', 'NL']) })
      .where((e) => e.durationMs.gt(index).or(e.kind.eq('purchase')))
      .whereNot({ path: StartsWith('/login') })
      .select((e) => ({ country: e.country, visits: F.count(), longest: F.max(e.durationMs) }))
      .groupBy('country')
      .having((_, { visits }) => visits.gt(1))
      .orderBy('visits', 'DESC')
      .limit(10)
      .offset(5);
    texts.add(query.getSql());
  }
  const ms = performance.now() - start;
  if (texts.size !== QUERIES) throw new Error('Queries that differ were compiled to the same SQL.');
  return ms / QUERIES;
}

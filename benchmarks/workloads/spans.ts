import { Column, Engine, t, Table } from 'colonnade-orm';
import { Random } from './random';
import { defineWorkload, START_MS } from './workload';

const KINDS = ['Server', 'Client', 'Internal', 'Producer', 'Consumer'];
const METHODS = ['GET', 'GET', 'GET', 'POST', 'PUT', 'DELETE'];
const STATUSES = ['200', '200', '200', '201', '304', '404', '500'];
const REGIONS = ['eu-west-1', 'us-east-1', 'ap-southeast-2'];

@Table('spans')
@Engine('MergeTree', { orderBy: ['time'] })
class Span {
  @Column(t.DateTime64(9, 'UTC')) time!: string;
  @Column(t.String) traceId!: string;
  @Column(t.String) spanId!: string;
  @Column(t.LowCardinality(t.String)) service!: string;
  @Column(t.LowCardinality(t.String)) name!: string;
  @Column(t.LowCardinality(t.String)) kind!: string;
  @Column(t.UInt32) durationNs!: number;
  @Column(t.Map(t.LowCardinality(t.String), t.String)) resource!: Record<string, string>;
  @Column(t.Map(t.String, t.String)) attributes!: Record<string, string>;
  @Column(t.Array(t.LowCardinality(t.String))) events!: string[];
}

function attributesOf(random: Random): Record<string, string> {
  if (random.below(4) === 0) {
    return {
      'db.system': 'postgresql',
      'db.operation': random.pick(['SELECT', 'INSERT', 'UPDATE']),
      'db.sql.table': random.word(),
      'db.rows_affected': String(random.below(500)),
    };
  }
  return {
    'http.request.method': random.pick(METHODS),
    'http.response.status_code': random.pick(STATUSES),
    'url.path': `/${random.word()}/${random.below(100_000)}`,
    'client.address': `10.${random.below(256)}.${random.below(256)}.${random.below(256)}`,
    ...(random.below(2) === 0 && { [`app.${random.word()}.id`]: random.hex(8) }),
  };
}

/** Traces as OpenTelemetry gives them. The keys of `attributes` differ from row to row. */
export const spans = defineWorkload({
  entity: Span,
  share: 0.5,
  *rows(count) {
    const random = new Random();
    for (let index = 0; index < count; index++) {
      const service = random.word();
      const nanos = String(random.below(1e6)).padStart(6, '0');
      yield {
        time: new Date(START_MS + index * 3).toISOString().replace('Z', `${nanos}Z`),
        traceId: random.hex(32),
        spanId: random.hex(16),
        service,
        name: `${random.word()} ${random.pick(METHODS)}`,
        kind: random.pick(KINDS),
        durationNs: random.below(2e9),
        resource: {
          'service.version': `1.${random.below(4)}.${random.below(10)}`,
          'host.name': `${service}-${random.below(20)}`,
          'cloud.region': random.pick(REGIONS),
          'deployment.environment': random.below(10) === 0 ? 'staging' : 'production',
        },
        attributes: attributesOf(random),
        events: random.words(random.below(3)),
      };
    }
  },
  toJson: (row) => row,
  fromJson(json) {
    json.time = `${(json.time as string).replace(' ', 'T')}Z`;
    return json;
  },
});

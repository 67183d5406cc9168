// Loads 20,000 flights (US Bureau of Transportation Statistics, through vega-datasets) and ranks the airports.
import { randomUUID } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { DataSource, F, type EntityInput } from 'colonnade-orm';
import { Flight } from './flight';

const DATA = join(__dirname, '../../node_modules/vega-datasets/data/flights-20k.json');

async function main(): Promise<void> {
  const db = await new DataSource({
    url: process.env.CLICKHOUSE_URL || 'embedded:',
    database: `flights_demo_${randomUUID().slice(0, 8)}`,
    entities: [Flight],
  }).initialize();

  try {
    await db.synchronize();
    console.log(`${db.getCreateTableSql(Flight)}\n`);

    // Dates in the file are text such as "2001/01/01 00:47". The insert converts and checks every value.
    const flights = db.getRepository(Flight);
    const { rows } = await flights.insert(JSON.parse(await readFile(DATA, 'utf8')) as EntityInput<Flight>[]);

    const airports = flights
      .createQueryBuilder()
      .select((f) => ({ origin: f.origin, flights: F.count(), meanDelay: F.avg(f.delay) }))
      .orderBy('flights', 'DESC');

    console.log(`Loaded ${count(rows)} flights from ${await airports.getCount()} airports.`);
    console.log(`Their delays add up to ${count(await flights.sum('delay'))} minutes.\n`);
    printRow('Airport', 'Flights', 'Mean delay');
    for await (const airport of airports.limit(10)) {
      printRow(airport.origin, count(airport.flights), `${airport.meanDelay.toFixed(1)} min`);
    }
  } finally {
    await db.dropDatabase().finally(() => db.destroy());
  }
}

function count(value: number): string {
  return value.toLocaleString('en-US');
}

function printRow(airport: string, flights: string, delay: string): void {
  console.log(airport.padEnd(7) + flights.padStart(10) + delay.padStart(13));
}

main().catch((error: Error) => {
  console.error(`${error.name}: ${error.message}`);
  process.exitCode = 1;
});

import { appendFileSync, mkdtempSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Row } from '../workloads/workload';
import { selectAll, type Contender, type Target } from './contender';

const ROWS_A_WRITE = 10_000;
/** These give a Decimal as the exact text that Colonnade gives. */
const EXACT = 'SETTINGS output_format_json_quote_decimals = 1, output_format_decimal_trailing_zeros = 1';

/** chDB's own API with JSONEachRow, since the official client cannot reach the embedded engine. */
export async function chdb(target: Target): Promise<Contender> {
  const { database, table, workload } = target;
  const { Session } = await import('chdb');
  const folder = resolve(mkdtempSync('chdb-'));
  const session = new Session(join(folder, 'data'));
  const file = join(folder, 'rows.json');

  async function stream(visit: (row: Row) => void): Promise<void> {
    for await (const chunk of session.queryStream(`${selectAll(target)} ${EXACT}`, { format: 'JSONEachRow' })) {
      for (const line of chunk.text().split('\n')) if (line !== '') visit(workload.fromJson(JSON.parse(line)));
    }
  }

  return {
    sql: (text) => Promise.resolve(session.query(text, 'TabSeparated').trimEnd()),
    async insert(rows) {
      for (let at = 0; at < rows.length; at += ROWS_A_WRITE) {
        const lines = rows.slice(at, at + ROWS_A_WRITE).map((row) => JSON.stringify(workload.toJson(row)));
        appendFileSync(file, `${lines.join('\n')}\n`);
      }
      await session.queryAsync(`INSERT INTO ${database}.${table} FROM INFILE '${file}' FORMAT JSONEachRow`);
      rmSync(file);
    },
    async find() {
      const rows: Row[] = [];
      await stream((row) => rows.push(row));
      return rows;
    },
    stream,
    close: () => Promise.resolve(session.close()),
  };
}

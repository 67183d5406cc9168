import { MigrationError, type DataSource, type Logger } from '../../../src';
import { temporaryFolder } from '../../support/folders';
import { entitiesAfter, entitiesBefore, historyOf, type Name, type Scenario } from './random-schema';
import { withSchema } from './schemas';

const FIRST_PROBE = 100;

/** An object as the server has it, whichever of its names it has. */
interface Found {
  readonly table: string;
  readonly column: string;
  readonly type: string;
  readonly engine: string;
}

/** Reads and writes with plain SQL, and learns the names and types from the server. */
class Observer {
  #key = FIRST_PROBE;

  constructor(
    private readonly db: DataSource,
    private readonly scenario: Scenario,
  ) {}

  async #find(): Promise<Map<Name, Found>> {
    const rows = await this.db.query<Found & { statement: string }>(
      `SELECT t.name AS table, c.name AS column, c.type AS type, t.engine AS engine, t.create_table_query AS statement
       FROM (SELECT * FROM system.tables WHERE database = currentDatabase()) AS t
       LEFT JOIN (SELECT * FROM system.columns WHERE database = currentDatabase() AND name IN ('value', 'amount')) AS c
       ON c.table = t.name ORDER BY table`,
    );
    const found = rows.map((row) => ({ ...row, column: row.column || /value|amount/.exec(row.statement)?.[0] || '' }));
    return new Map(
      this.scenario.objects.map((name) => [name, found.findLast(({ table }) => table.replace(/2$/, '') === name)!]),
    );
  }

  async #read(name: Name, objects: Map<Name, Found>, condition: string): Promise<string[]> {
    const { table, column } = objects.get(name)!;
    const takesFinal = ['source', 'buffer', 'spread', 'merged'].includes(name);
    const final = takesFinal && objects.get('source')!.engine !== 'MergeTree' ? ' FINAL' : '';
    const from = name === 'filtered' ? `${table}(least = 0)` : table + final;
    const rows = await this.db.query<{ k: number; v: number }>(
      `SELECT k, ${column} AS v FROM ${from} WHERE ${condition}`,
    );
    return rows.map(({ k, v }) => `${k}=${v}`).sort();
  }

  /** What each object shows of the history of writes. */
  async snapshot(): Promise<Partial<Record<Name | 'totals', string[]>>> {
    const objects = await this.#find();
    const snapshot: Partial<Record<Name | 'totals', string[]>> = {};
    // A dictionary takes any one of the rows of a key.
    for (const name of this.scenario.objects.filter((other) => other !== 'lookup' && other !== 'user'))
      snapshot[name] = await this.#read(name, objects, `k < ${FIRST_PROBE}`);
    if (this.scenario.engine !== 'summing') return snapshot;
    const { table, column } = objects.get('source')!;
    const totals = await this.db.query<{ text: string }>(
      `SELECT concat(k, '=', sum(${column})) AS text FROM ${table} WHERE k < ${FIRST_PROBE} GROUP BY k ORDER BY k`,
    );
    return { ...snapshot, totals: totals.map(({ text }) => text) };
  }

  /** Inserts the largest value that each entrance takes, and expects it once and whole in every object. */
  async expectInsertsToArrive(): Promise<void> {
    const objects = await this.#find();
    const [first, expected] = [this.#key, [] as string[]];
    for (const name of (['source', 'buffer', 'spread'] as const).filter((other) => objects.has(other))) {
      const { table, column, type } = objects.get(name)!;
      const [key, value] = [this.#key++, type.includes('UInt8') ? 255 : 70_000];
      await this.db.command(`INSERT INTO ${table} (k, g, ${column}, sign) VALUES (${key}, '${key}', ${value}, 1)`);
      if (name === 'buffer') await this.db.command(`OPTIMIZE TABLE ${table}`);
      if (objects.has('user')) await this.db.command(`INSERT INTO ${objects.get('user')!.table} (k) VALUES (${key})`);
      expected.push(`${key}=${value}`);
    }
    for (const name of this.scenario.objects)
      expect([name, await this.#read(name, objects, `k >= ${first}`)]).toEqual([name, expected]);
    const { table } = objects.get('source')!;
    const everything = `SELECT * FROM ${table} ORDER BY ALL`;
    expect(await this.db.query(everything)).toEqual(await this.db.query(everything));
  }
}

type Snapshot = Awaited<ReturnType<Observer['snapshot']>>;

/** What a copy is meant to change, and has to say that it does. */
function afterCopy(before: Snapshot, { engine, edits, isPartitioned }: Scenario, explanation: string): Snapshot {
  const isLonger = edits.includes('longerKey') || edits.includes('toPlain');
  const merges = engine !== 'plain' && edits.includes('shorterKey') && !edits.includes('toPlain');
  const splits = engine === 'summing' && isPartitioned && isLonger;
  if (merges) expect(explanation).toContain('merge into one row');
  if (splits) expect(explanation).toContain('Each partition keeps its own totals');
  const { target, feed, inner, totals } = before;
  const kept = merges ? { target, feed, inner } : splits ? { target, feed, inner, totals } : before;
  const convert = (row: string): string => (edits.includes('convert') && !row.endsWith('=0') ? `${row}000` : row);
  return Object.fromEntries(
    Object.entries(kept).flatMap(([name, rows]) => (rows ? [[name, rows.map(convert).sort()]] : [])),
  );
}

/** Makes a scenario's change, by a migration that is then reverted or by `synchronize`, and checks every object. */
export async function checkChange(url: string, scenario: Scenario, synchronizes: boolean): Promise<void> {
  const warnings: string[] = [];
  const logger: Logger = {
    debug() {},
    info() {},
    error() {},
    warn: (...words: unknown[]) => void warnings.push(JSON.stringify(words)),
  };
  await withSchema(
    { name: 'server', url, modern: true },
    { entities: entitiesBefore(scenario) },
    async (before, reopen) => {
      for (const statement of historyOf(scenario)) await before.command(statement);
      const observer = new Observer(before, scenario);
      const original = await observer.snapshot();
      const db = await reopen(entitiesAfter(scenario), { migrations: temporaryFolder(), logger });
      const { objects, forgotten, undeclared, edits } = scenario;
      const isComplete = !objects.some((name) => forgotten.includes(name) || undeclared.includes(name));
      const drop =
        edits.includes('newFeedName') && !edits.includes('renameTables') && objects.includes('feed') && isComplete
          ? ['feed']
          : [];
      const changes = await db.diffSchema();
      const explanation = changes.map((change) => change.explanation ?? '').join(' ');

      // With every entity edited alike, nothing is held back for a dependant's sake.
      if (isComplete && drop.length === 0) expect(explanation).not.toMatch(/same migration|wrap|twice|leave its rows/);
      if (synchronizes) await db.synchronize();
      else {
        const options = { language: 'sql', allowDestructive: isComplete, drop } as const;
        const written = await db.generateMigration('change', options).catch((error: unknown) => {
          if (error instanceof MigrationError && !isComplete) return undefined;
          throw error;
        });
        if (written === undefined) return;
        await db.runMigrations();
        expect(await db.diffSchema()).toEqual([]);
      }
      const isCopied = isComplete && !synchronizes;
      // The views of a plain table are declared without FINAL, whether the table follows or not.
      const { view, outer, filtered, ...tables } = original;
      const same = edits.includes('toPlain')
        ? tables
        : { ...tables, ...(view && { view }), ...(outer && { outer }), ...(filtered && { filtered }) };
      const expected = isCopied ? afterCopy(original, scenario, explanation) : same;
      expect(await observer.snapshot()).toMatchObject(expected);
      // A second view whose query differs may be meant.
      if (warnings.some((text) => text.includes('may arrive twice'))) return;
      await observer.expectInsertsToArrive();
      if (synchronizes) return;

      await db.revertMigration();
      expect(await before.diffSchema()).toEqual([]);
      const isLossy =
        isCopied && edits.some((edit) => /^(convert|shorterKey|longerKey|toPlain|repartition)$/.test(edit));
      expect(await observer.snapshot()).toMatchObject(isLossy ? {} : original);
      await observer.expectInsertsToArrive();
    },
  );
}

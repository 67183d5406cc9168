import { ValidationError } from '../../../index';
import { reasonOf, SyncError } from '../../errors';
import { locationOf } from '../../postgres/location';
import { inTransaction, sqlStateOf } from '../../postgres/pool';
import { quoteName } from '../../postgres/quoting';
import { explainRead, readSettings, type PostgresReadOptions } from '../../postgres/reading';
import { formatKeyPart } from '../key-text';
import type { SourceKey, SourceReadOptions } from '../source';
import { describeTable, keyOf, quoted, type CatalogueTable } from './catalogue';
import type { Described, Link } from './links';
import { selectPacked, type PageQuery } from './packed-page';
import { selectTexts, type PostgresSourceClient, type PostgresSourcePool, type Texts } from './pool';
import type { Selection } from './selection';

/** The text of a value must not depend on what the role or the server has set. */
const TEXT_SETTINGS = ["TimeZone = 'UTC'", "DateStyle = 'ISO'", "IntervalStyle = 'postgres'", 'extra_float_digits = 3']
  .concat("bytea_output = 'hex'", 'jit = off')
  .map((setting) => `SET LOCAL ${setting}`)
  .join('; ');

/** A page that cannot be packed is read twice, so this many after it are not tried. */
const PAGES_BETWEEN_TRIES = 32;

/** A related table that is read along with the source table. */
export interface Joined extends Link {
  readonly table: Described;
  readonly selection: Selection;
}

/** Which rows are meant: those that have one of `values` in some columns, or that follow a key, or both. */
export interface RowChoice {
  readonly among?: { readonly columns: readonly string[]; readonly values: readonly (readonly unknown[])[] };
  readonly after?: SourceKey;
  readonly limit?: number;
}

interface Query extends Omit<PageQuery, 'limit'> {
  readonly found: CatalogueTable;
  readonly joins: readonly Joined[];
  readonly decode: (row: Texts) => unknown[];
}

const listOf = (alias: string, columns: readonly string[]): string =>
  columns.map((name) => `${alias}.${quoteName(name)}`).join(', ');

/** Reads one table. A row is the array of its selection, followed by what each joined table has for it. */
export class TableReader {
  readonly joined: Joined[] = [];
  private readonly key: readonly string[];
  private pagesUntilPacking = 0;

  /** @param selection Starts with the key's columns. */
  constructor(
    private readonly pool: PostgresSourcePool,
    private readonly options: PostgresReadOptions,
    private readonly table: Described,
    private readonly selection: Selection,
  ) {
    this.key = keyOf(table.found);
  }

  locate(options: SourceReadOptions = {}): Promise<string> {
    return this.transact(options, async (client) => {
      const [[location]] = await selectTexts(client, `SELECT ${locationOf('$1')}`, [quoted(this.table.reference)]);
      return location ?? 'nowhere';
    });
  }

  read(choice: RowChoice, options: SourceReadOptions = {}): Promise<unknown[][]> {
    return this.transact(options, async (client) => this.select(client, await this.compile(client, choice, options)));
  }

  /** The rows that follow a key. They need not be arrays: read them with `valueAt`. */
  scan(after: SourceKey | undefined, limit: number, options: SourceReadOptions = {}): Promise<object[]> {
    return this.transact(options, async (client) => {
      const query = await this.compile(client, { after, limit }, options);
      if (query.joins.length === 0 && --this.pagesUntilPacking < 0) {
        const rows = await selectPacked(client, { ...query, limit });
        if (rows) return rows;
        this.pagesUntilPacking = PAGES_BETWEEN_TRIES;
      }
      return this.select(client, query);
    });
  }

  private async compile(
    client: PostgresSourceClient,
    choice: RowChoice,
    { keysOnly }: SourceReadOptions,
  ): Promise<Query> {
    const found = await this.describe(client, this.table);
    if (keyOf(found).join('\0') !== this.key.join('\0')) {
      throw new SyncError(`The primary key of ${this.selection.name} has changed. Restart the sync, and verify it.`);
    }
    const selected = this.selection.compile(found, 'own', keysOnly ? this.key.length : undefined);
    const { condition, values } = this.where(found, choice);
    const page =
      choice.limit === undefined ? '' : `ORDER BY ${listOf('own', this.key)} LIMIT $${values.push(choice.limit)}`;
    const from = `FROM ${quoted(this.table.reference)} AS own WHERE ${condition} ${page}`;
    return { ...selected, from, values, found, joins: keysOnly ? [] : this.joined };
  }

  private async select(
    client: PostgresSourceClient,
    { list, from, values, found, joins, decode }: Query,
  ): Promise<unknown[][]> {
    const rows = await selectTexts(client, `SELECT ${list.join(', ')} ${from}`, values);
    if (rows.length > 0) for (const joined of joins) await this.join(client, found, rows, joined);
    for (const row of rows) decode(row);
    return rows;
  }

  /** Appends to each row its related row or `null`, or the list of them. */
  private async join(client: PostgresSourceClient, own: CatalogueTable, rows: Texts[], joined: Joined): Promise<void> {
    const { table, selection, ownColumns, relatedColumns, isToOne } = joined;
    const found = await this.describe(client, table);
    const { list, decode } = selection.compile(found, 'related');
    const keys = rows.map((row) => row.slice(0, this.key.length));
    const { condition, values } = this.where(own, { among: { columns: this.key, values: keys } });
    const order =
      isToOne || keyOf(found).length === 0
        ? list.map((each) => `(${each})::text`).join(', ')
        : listOf('related', keyOf(found));
    const text = `SELECT ${[...list, listOf('own', this.key)].join(', ')}
      FROM ${quoted(this.table.reference)} AS own JOIN ${quoted(table.reference)} AS related
        ON (${listOf('own', ownColumns)}) = (${listOf('related', relatedColumns)})
      WHERE ${condition} ${isToOne || order === '' ? '' : `ORDER BY ${order}`}`;

    const byKey = new Map<string, unknown[][]>();
    for (const row of await selectTexts(client, text, values)) {
      const key = row.splice(list.length).join('\0');
      if (!byKey.get(key)?.push(decode(row))) byKey.set(key, [decode(row)]);
    }
    rows.forEach((row: unknown[], at) => {
      const related = byKey.get(keys[at].join('\0')) ?? [];
      row.push(isToOne ? (related.at(0) ?? null) : related);
    });
  }

  private where(found: CatalogueTable, { among, after }: RowChoice): { condition: string; values: unknown[] } {
    const values: unknown[] = [];
    const parameter = (value: unknown, column: string): string =>
      `$${values.push(value)}::${this.selection.columnIn(found, column).castType}`;
    const conditions = ['true'];
    if (among) {
      const lists = among.columns.map((column, part) => {
        const texts = among.values.map((each) => formatKeyPart(each[part]));
        return `${parameter(texts, column)}[]`;
      });
      const test = lists.length === 1 ? `= ANY(${lists[0]})` : `IN (SELECT * FROM unnest(${lists.join(', ')}))`;
      conditions.push(`(${listOf('own', among.columns)}) ${test}`);
    }
    if (after) {
      const last = this.key.map((column, part) => parameter(formatKeyPart(after[part]), column));
      conditions.push(`(${listOf('own', this.key)}) > (${last.join(', ')})`);
    }
    return { condition: conditions.join(' AND '), values };
  }

  /** The lock, which a read takes in any case, keeps the types as they are described until the rows are read. */
  private async describe(client: PostgresSourceClient, { reference }: Described): Promise<CatalogueTable> {
    await client.query(`SELECT FROM ${quoted(reference)} LIMIT 0`);
    return (await describeTable(client, reference)) as CatalogueTable;
  }

  private async transact<Result>(
    { timeoutMs, signal }: SourceReadOptions,
    work: (client: PostgresSourceClient) => Promise<Result>,
  ): Promise<Result> {
    const opening = `BEGIN ISOLATION LEVEL READ COMMITTED; ${readSettings(this.options, timeoutMs)}; ${TEXT_SETTINGS}`;
    try {
      return await inTransaction(this.pool, opening, work, signal);
    } catch (cause) {
      // With class 22, PostgreSQL refuses a value.
      if (!/^22\w{3}$/.test(sqlStateOf(cause))) throw explainRead(cause, this.selection.name);
      throw new ValidationError(`PostgreSQL cannot read the row: ${reasonOf(cause)}`, { cause });
    }
  }
}

import { Readable } from 'node:stream';
import { checkSettings } from '../../connection/options/settings';
import { EntityNotFoundError, QueryError, ValidationError } from '../../errors/errors';
import { show } from '../../errors/refusal';
import { plainRows } from '../../native/rows';
import { Compiler } from '../../sql/compiler/compiler';
import { checkOptions, keyword } from '../../sql/statements/ordering';
import { TERM, type Term } from '../../sql/expressions/term';
import { toCount } from '../builder/clauses';
import { columnBatches, type ColumnBatch } from './column-stream';
import type { ExportOptions, FileFormat } from './export-options';
import type { ExportingEnvironment } from './exporter';
import { countPlan, existsPlan, planOf, slice, subqueryTerm, topPlan, totalsPlan, type Plan } from './plan';
import { mergeOptions, QUERY_OPTIONS, type QueryOptions, type QueryState } from '../builder/query-state';
import { allRows, batchesOf, RowIterator, runsOf, type Result } from './result';
import { contextFor, type PreparedQuery } from './prepared';
import { prepareSelect, resultOf } from './runner';
import { pageByCursor, type CursorPage, type CursorPageOptions } from '../cursor/paginate';

/** Which page to read. */
export interface PageOptions {
  /** From 1, or -1 for the last. Default: 1. */
  readonly page?: number;
  /** Default: 100. */
  readonly pageSize?: number;
}

/** One page of a result. */
export interface Page<Row> {
  items: Row[];
  /** The rows of all pages. */
  total: number;
  /** The number of pages, which is 0 for no rows. */
  pages: number;
  page: number;
  pageSize: number;
}

/** What `explain` shows. */
export interface ExplainOptions extends QueryOptions {
  /** Default: `PLAN`, with the indexes that are used. */
  readonly kind?: 'PLAN' | 'PIPELINE' | 'SYNTAX' | 'ESTIMATE' | 'AST';
}

/** The calls that run a query. Nothing is sent before one of them, and each runs the query anew. */
export abstract class RunnableQuery<Row> implements AsyncIterable<Row> {
  readonly #state: QueryState;
  #plan?: Plan;
  #term?: Term;

  /** @internal */
  constructor(state: QueryState) {
    this.#state = state;
  }

  /** @internal */
  get state(): QueryState {
    return this.#state;
  }

  /** @internal */
  get plan(): Plan {
    return (this.#plan ??= planOf(this.#state));
  }

  /** @internal As a value, a query gives its one item, or NULL for no rows. */
  get [TERM](): Term {
    return (this.#term ??= subqueryTerm(this.plan, this.#state));
  }

  /**
   * @internal The query with its columns named after its items, for a caller that takes the result in its own way.
   * @param isRead Whether that caller reads the values by their types, as `getMany` does.
   */
  prepare(options?: QueryOptions, isRead = false): PreparedQuery {
    const { names, entity, terms } = isRead ? topPlan(this.plan) : this.plan;
    const tree = { ...this.plan.tree, items: terms.map(({ node }, index) => ({ name: names[index], node })) };
    const columns = names.map((name, index) => ({ name, type: terms[index].type }));
    const merged = mergeOptions(this.#state.options, options);
    return { ...prepareSelect(this.#state, merged, ({ selects }) => selects.subquery(tree)), columns, entity };
  }

  /** All the rows. */
  async getMany(options?: QueryOptions): Promise<Row[]> {
    return allRows(this.#result(this.plan, options));
  }

  /** The first row, or null. */
  async getOne(options?: QueryOptions): Promise<Row | null> {
    return (await allRows(this.#result<Row>(slice(this.plan, 0, 1), options)))[0] ?? null;
  }

  /** The first row. Throws an EntityNotFoundError when there is none. */
  async getOneOrFail(options?: QueryOptions): Promise<Row> {
    const row = await this.getOne(options);
    if (row === null) throw new EntityNotFoundError(this.#state.label);
    return row;
  }

  /** The number of rows that `getMany` would give. */
  async getCount(options?: QueryOptions): Promise<number> {
    const [row] = await allRows(this.#result<{ count: number } | undefined>(countPlan(this.plan), options));
    if (row) return row.count;
    const { settings } = mergeOptions(this.#state.options, options);
    if (checkSettings(settings).empty_result_for_aggregation_by_empty_set === '1') return 0;
    throw new QueryError('The server gave no row for a count. Look for a setting such as offset, or for a proxy.');
  }

  /** Whether `getMany` would give any row. */
  async getExists(options?: QueryOptions): Promise<boolean> {
    return (await allRows(this.#result(existsPlan(this.plan), options))).length > 0;
  }

  /** The rows, and from a second query their aggregates over all groups that pass `having`, whatever the limit. */
  async getManyWithTotals(options?: QueryOptions): Promise<{ rows: Row[]; totals: Partial<Row> }> {
    const plan = totalsPlan(this.plan);
    const rows = await this.getMany(options);
    const [totals = {}] = await allRows(this.#result<Partial<Row>>(plan, options));
    return { rows, totals };
  }

  /** One page of the rows, with their count. Order the query, or its pages may overlap. */
  async paginate(options: PageOptions & QueryOptions = {}): Promise<Page<Row>> {
    checkOptions('the page options', options, ['page', 'pageSize', ...QUERY_OPTIONS]);
    const { page: givenPage = 1, pageSize: givenSize = 100, ...runOptions } = options;
    const pageSize = toCount('pageSize', givenSize, 1);
    const isLast = givenPage === -1 || (givenPage as unknown) === '-1';
    const asked = isLast ? 1 : toCount('page (-1 is the last)', givenPage, 1);
    if (!Number.isSafeInteger(asked * pageSize)) throw new ValidationError(`page ${show(asked)} is past any result.`);
    const total = await this.getCount(runOptions);
    const pages = Math.ceil(total / pageSize);
    const page = isLast ? Math.max(pages, 1) : asked;
    const items =
      page > pages
        ? []
        : await allRows(this.#result<Row>(slice(this.plan, (page - 1) * pageSize, pageSize), runOptions));
    return { items, total, pages, page, pageSize };
  }

  /**
   * The rows that sort after a cursor, with no count and no OFFSET. The order must end in a unique key.
   * A cursor may come straight from a request.
   */
  async paginateByCursor(options: CursorPageOptions & QueryOptions = {}): Promise<CursorPage<Row>> {
    checkOptions('the page options', options, ['pageSize', 'after', ...QUERY_OPTIONS]);
    const { pageSize = 100, after, ...runOptions } = options;
    const state = this.#state;
    return pageByCursor(state, toCount('pageSize', pageSize, 1), after, mergeOptions(state.options, runOptions));
  }

  /** The query's SQL, with its values in it. It needs no connection. */
  getSql(): string {
    const { environment, root, options } = this.#state;
    const context = contextFor(environment, environment.connections.get(options.using ?? 'default'), root);
    return new Compiler(context).selects.top({ ...topPlan(this.plan).tree, settings: checkSettings(options.settings) });
  }

  /** How the server would run the query, as text. */
  async explain({ kind = 'PLAN', ...given }: ExplainOptions = {}): Promise<string> {
    const word = keyword('kind', kind, ['PLAN', 'PIPELINE', 'SYNTAX', 'ESTIMATE', 'AST']);
    const prefix = `EXPLAIN ${word === 'PLAN' ? 'PLAN indexes = 1' : word} `;
    const state = this.#state;
    const { tree } = topPlan(this.plan);
    const merged = mergeOptions(state.options, given);
    const { route, compile, options } = prepareSelect(state, merged, ({ selects }) => prefix + selects.top(tree));
    const lines: string[] = [];
    for await (const block of state.environment.connections.read(route, compile, options)) {
      for (const row of plainRows(block))
        lines.push(
          typeof row.explain === 'string'
            ? row.explain
            : Object.entries(row)
                .map(([name, value]) => `${name}: ${String(value)}`)
                .join(', '),
        );
    }
    return lines.join('\n');
  }

  /** The rows one by one, as fast as they are taken. Leaving the loop stops the query. */
  [Symbol.asyncIterator](): AsyncIterableIterator<Row> {
    return new RowIterator(this.#result<Row>(this.plan));
  }

  /** The rows in arrays: of `batchSize` each, or of whatever size is fastest. */
  streamBatches({ batchSize, ...options }: QueryOptions & { batchSize?: number } = {}): AsyncGenerator<Row[]> {
    const result = this.#result<Row>(this.plan, options);
    return batchSize === undefined ? runsOf(result) : batchesOf(result, toCount('batchSize', batchSize, 1));
  }

  /** The rows as a Node stream in object mode. Destroying it stops the query. */
  stream(options: QueryOptions = {}): Readable {
    const stop = new AbortController();
    const { signal: given = this.#state.options.signal } = options;
    const signal = given ? AbortSignal.any([given, stop.signal]) : stop.signal;
    const rows = Readable.from(new RowIterator(this.#result<Row>(this.plan, { ...options, signal })));
    // A stream that is waiting for a slow query would otherwise stop it only after the next block.
    const destroy = rows._destroy.bind(rows);
    rows._destroy = (error, done) => {
      if (!rows.readableEnded) stop.abort();
      destroy(error, done);
    };
    return rows;
  }

  /** The rows block by block, as columns. Numbers come as typed arrays, without a copy where possible. */
  streamColumns(options?: QueryOptions): AsyncGenerator<ColumnBatch<Row>> {
    return columnBatches(this.#result(this.plan, options).blocks(), this.plan, this.#state.label);
  }

  /** The rows as the bytes of a file. Destroying the stream stops the query. */
  export(format: FileFormat, options?: ExportOptions): Readable {
    const environment = this.#state.environment as ExportingEnvironment;
    const prepare = (given: QueryOptions): PreparedQuery => this.prepare(given, true);
    return environment.exporter({ environment, signal: this.#state.options.signal, prepare }, format, options);
  }

  #result<Read = Row>(plan: Plan, options?: QueryOptions): Result<Read> {
    return resultOf(this.#state, plan, mergeOptions(this.#state.options, options));
  }
}

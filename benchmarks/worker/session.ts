import { DataSource } from 'colonnade-orm';
import { plainQuery } from '../../tests/support/plain-query';
import { contenders, type ContenderName } from '../contenders';
import { rowSummer, type Contender, type Target } from '../contenders/contender';
import { workloads, type WorkloadName } from '../workloads';
import type { Row } from '../workloads/workload';
import { Digest } from './digest';
import { collectGarbage, measure, type Sample } from './measure';
import { stallWriter, type StalledWriter } from './stalled-writer';
import { timeTenClauses } from './ten-clauses';

export type Job = 'insert' | 'insertStream' | 'write' | 'find' | 'stream' | 'sumColumns' | 'findTen' | 'findTenAtOnce';

export interface Assignment {
  readonly contender: ContenderName;
  readonly workload: WorkloadName;
  readonly rows: number;
  readonly url: string;
  readonly database: string;
  readonly compresses?: boolean;
}

const QUERIES_A_RUN = 96;
const CALLERS = 16;

const isSmall = (job: Job): boolean => job === 'findTen' || job === 'findTenAtOnce';

/** One contender on one workload. It has a process of its own, so that none pays for another's garbage. */
export class Session {
  #target!: Target;
  #contender!: Contender;
  #ddl = '';
  #count = 0;
  #rows?: Row[];

  /** Gives the jobs that the contender can do. */
  async open({ contender, workload: name, rows, url, database, compresses }: Assignment): Promise<string[]> {
    const workload = workloads[name];
    const db = new DataSource({ url, database });
    const columns = db.getMetadata(workload.entity).columns.map(({ name, dataType }) => [name, dataType.name]);
    this.#ddl = db.getCreateTableSql(workload.entity);
    this.#count = rows;
    this.#target = { url, database, compresses, table: name, workload, columns: Object.fromEntries(columns) };
    this.#contender = await contenders[contender](this.#target);
    return [...Object.keys(this.#contender), ...(this.#contender.findTen ? ['findTenAtOnce'] : [])].filter(
      (job) => job !== 'sumColumns' || workload.numericColumns,
    );
  }

  async createTable(isInMemory = false): Promise<void> {
    await this.#sql(`CREATE DATABASE IF NOT EXISTS ${this.#target.database}`);
    await this.#sql(`DROP TABLE IF EXISTS ${this.#table}`);
    await this.#sql(isInMemory ? this.#ddl.replace(/ENGINE[^]*/, 'ENGINE = Memory') : this.#ddl);
  }

  /** Fills a new table with the workload's rows, in one part, so that no merge runs beside a read. */
  async load(): Promise<void> {
    await this.createTable();
    await this.#contender.insert!(this.#input());
    await this.settle();
  }

  async settle(): Promise<void> {
    await this.#sql(`OPTIMIZE TABLE ${this.#table} FINAL`);
  }

  async prepare(): Promise<void> {
    await this.#contender.prepare?.();
  }

  /** The answers that a right contender gives. Call it after `load`. */
  async expected(): Promise<Record<Job, string>> {
    const rows = this.#input();
    const sumOf = rowSummer(this.#target.workload.numericColumns ?? []);
    const ten = Digest.of(rows.slice(QUERIES_A_RUN - 1, QUERIES_A_RUN + 9));
    const [stored, read] = [await this.#checksum(), Digest.of(rows)];
    return {
      ...{ insert: stored, insertStream: stored, write: stored, find: read, stream: read },
      sumColumns: rows.reduce((sum, row) => sum + sumOf(row), 0).toPrecision(9),
      findTen: ten,
      findTenAtOnce: ten,
    };
  }

  /** Does a job, and gives a fingerprint of everything that it stored or read. */
  async answer(job: Job): Promise<[string, Sample]> {
    const digest = new Digest();
    const [sample, result] = await this.#run(job, digest.add);
    if (job === 'stream') return [digest.toString(), sample];
    if (job === 'sumColumns') return [(result as number).toPrecision(9), sample];
    return [job === 'find' || isSmall(job) ? Digest.of(result as object[]) : await this.#checksum(), sample];
  }

  async time(job: Job): Promise<Sample> {
    // The row is kept, so that the optimizer cannot leave it unmade.
    const seen = { count: 0, last: {} };
    const [sample] = await this.#run(job, (row) => {
      seen.count++;
      seen.last = row;
    });
    if (job === 'stream' && seen.count > 0 && seen.count !== this.#count) throw new Error(`Read ${seen.count} rows.`);
    // Left for later, this would run beside the next contender.
    if (!isSmall(job)) collectGarbage();
    return isSmall(job) ? { ...sample, ms: sample.ms / QUERIES_A_RUN, cpuMs: sample.cpuMs / QUERIES_A_RUN } : sample;
  }

  async timeTenClauses(): Promise<number> {
    return timeTenClauses(this.#target);
  }

  stallWriter(): Promise<StalledWriter> {
    return stallWriter(this.#target);
  }

  async close(): Promise<void> {
    await this.#contender?.close();
  }

  async #run(job: Job, visit: (row: object) => void): Promise<[Sample, unknown]> {
    const contender = this.#contender as Required<Contender>;
    const { workload } = this.#target;
    if (job === 'insert' || job === 'write' || job === 'insertStream') await this.#sql(`TRUNCATE TABLE ${this.#table}`);
    else this.#rows = undefined;
    const rows = job === 'insert' || job === 'write' ? this.#input() : [];
    const findTens = async (callers: number): Promise<object[]> => {
      const answers: object[][] = [];
      const call = async (first: number): Promise<void> => {
        for (let id = first; id < QUERIES_A_RUN; id += callers) answers[id] = await contender.findTen(id);
      };
      await Promise.all(Array.from({ length: callers }, (_, caller) => call(caller)));
      return answers.at(-1)!;
    };
    const jobs: Record<Job, () => Promise<unknown>> = {
      insert: () => contender.insert(rows),
      insertStream: () => contender.insertStream(workload.rows(this.#count)),
      write: () => contender.write(rows),
      find: () => contender.find(),
      stream: () => contender.stream(visit),
      sumColumns: () => contender.sumColumns(workload.numericColumns!),
      findTen: () => findTens(1),
      findTenAtOnce: () => findTens(CALLERS),
    };
    return measure(jobs[job]);
  }

  get #table(): string {
    return `${this.#target.database}.${this.#target.table}`;
  }

  #input(): Row[] {
    return (this.#rows ??= [...this.#target.workload.rows(this.#count)]);
  }

  #sql(text: string): Promise<string> {
    return this.#contender.sql?.(text) ?? plainQuery(this.#target.url, text, 300_000);
  }

  #checksum(): Promise<string> {
    // A server parses the text of a float only to within its last digit.
    const rounded = (value: string): string => `toInt64(round(${value} * 100))`;
    const values = Object.entries(this.#target.columns).map(([name, type]) =>
      type.startsWith('Array(Float')
        ? `arrayMap(item -> ${rounded('item')}, ${name})`
        : type.includes('Float')
          ? rounded(name)
          : name,
    );
    const texts = values.map((value) => `ifNull(toString(${value}), 'NULL')`);
    return this.#sql(`SELECT count(), sum(cityHash64(${texts.join(', ')})) FROM ${this.#table}`);
  }
}

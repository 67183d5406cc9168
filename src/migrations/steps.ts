import { checkSettings, type Settings } from '../connection/options/settings';
import { ColonnadeError, MigrationError } from '../errors/errors';
import { show } from '../errors/refusal';
import type { Catalog } from '../metadata/catalog';
import type { EntityMetadata } from '../metadata/entity-metadata';
import { compileNode } from '../sql/compiler/compiler';
import { isSignificant, tokenize } from '../sql/statements/lexer';
import type { Node } from '../sql/expressions/nodes';
import { textNode } from '../sql/statements/sql-tag';
import { rawStatement } from '../sql/statements/statement';
import { termOf } from '../sql/expressions/term';
import type { Parameters } from '../sql/statements/raw-text';
import { digest } from './files/text';
import type { AlterTableOptions, Operation, SqlStepOptions } from './operations';
import { hasInlineData, settingsIn, splitStatements } from './files/statements';

interface CommonStep {
  /** The file, with the line where it is known. */
  readonly place: string;
  /** The step as errors show it, without the values that were put into it. */
  readonly label: string;
  /** Tells the step from others, however its file was compiled and whatever values it is given on this run. */
  readonly fingerprint: string;
  readonly options: SqlStepOptions & AlterTableOptions;
  readonly entity?: EntityMetadata;
}

export type SqlStep = CommonStep & { readonly kind: 'sql'; readonly node: Node; readonly text: string };
export type RunStep = CommonStep & { readonly kind: 'run'; readonly callback: NonNullable<Operation['callback']> };
export type TableStep = CommonStep & {
  readonly kind: 'createTable' | 'dropTable' | 'alterTable';
  readonly entity: EntityMetadata;
};

/** The unit that is run and recorded. */
export type Step = SqlStep | RunStep | TableStep;

const isName = (value: unknown): boolean => typeof value === 'string' && value !== '';
const isFlag = (value: unknown): boolean => typeof value === 'boolean';
const isObject = (value: unknown): boolean => typeof value === 'object' && value !== null && !Array.isArray(value);

type OptionRules = Readonly<Record<string, readonly [accepts: (value: unknown) => boolean, expected: string]>>;

const ROUTING: OptionRules = {
  aliases: [(value) => Array.isArray(value) && value.every(isName), 'a list of aliases'],
  hints: [isObject, 'an object'],
};
const RULES: Readonly<Record<Step['kind'], OptionRules>> = {
  run: ROUTING,
  createTable: ROUTING,
  dropTable: ROUTING,
  alterTable: { ...ROUTING, allowDestructive: [isFlag, 'true or false'] },
  sql: {
    ...ROUTING,
    params: [isObject, 'an object'],
    settings: [isObject, 'an object'],
    entity: [(value) => typeof value === 'function', 'an entity class'],
    table: [isName, 'a name'],
    replicated: [isFlag, 'true or false'],
    onCluster: [isFlag, 'true or false'],
  },
};

function checkOptions({ kind, options }: Operation): void {
  const rules = RULES[kind];
  if (!isObject(options)) throw new MigrationError(`The options of op.${kind} must be an object.`);
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(rules, name)) {
      throw new MigrationError(`op.${kind} has no option ${name}. It takes ${Object.keys(rules).join(', ')}.`);
    }
    const [accepts, expected] = rules[name];
    if (value !== undefined && !accepts(value)) {
      throw new MigrationError(`${name} must be ${expected}, not ${show(value)}.`);
    }
  }
}

function digestOfWords(sql: string): string {
  const words = tokenize(sql).filter(isSignificant);
  return digest(words.map((token) => token.text).join(' '));
}

/** Makes and checks the steps of one direction of a migration. */
export class StepList {
  readonly steps: Step[] = [];
  readonly #catalog: Catalog;
  /** Each statement is a request of its own, so what SET sets is sent with the statements after it. */
  #settings: Settings = {};
  /** What `SET param_name` has given to `{name:Type}`. */
  #params?: Parameters;

  constructor(catalog: Catalog) {
    this.#catalog = catalog;
  }

  add(given: unknown, place: string): void {
    const operation = given as Operation;
    try {
      if (!isObject(given) || !Object.hasOwn(RULES, operation.kind)) {
        throw new MigrationError(`${show(given)} is not a step. Make one with op.sql, op.run or op.createTable.`);
      }
      checkOptions(operation);
      this.#add(operation, place);
    } catch (cause) {
      if (!(cause instanceof ColonnadeError)) throw cause;
      throw new MigrationError(`${place}: ${cause.message}`, { cause });
    }
  }

  #add(operation: Operation, place: string): void {
    const { kind, options } = operation;
    if (kind === 'sql') return this.#addSql(operation.sql, operation.options, place);
    if (kind === 'run') {
      const { callback } = operation;
      if (typeof callback !== 'function') throw new MigrationError(`op.run takes a function, not ${show(callback)}.`);
      this.steps.push({ kind, callback, options, place, label: 'op.run(…)', fingerprint: 'run' });
      return;
    }
    if (typeof operation.entity !== 'function') {
      throw new MigrationError(`op.${kind} takes an entity class, not ${show(operation.entity)}.`);
    }
    const entity = this.#catalog.get(operation.entity);
    const fingerprint = digest(`${kind} ${entity.tableName}`);
    this.steps.push({ kind, entity, options, place, label: `op.${kind}(${entity.name})`, fingerprint });
  }

  #addSql(sql: unknown, options: SqlStepOptions, place: string): void {
    const node = termOf(sql)?.node;
    if (node !== undefined) return this.#addStatement(node, undefined, options, place);
    if (typeof sql !== 'string') throw new MigrationError(`op.sql takes a string or a sql fragment, not ${show(sql)}.`);
    const statements = splitStatements(sql, (line) => `line ${line} of its SQL`).filter(({ text }) => text !== '');
    if (statements.length === 0) throw new MigrationError('op.sql has no statement. Remove it.');
    for (const { text } of statements) {
      if (/^USE\b/i.test(text)) {
        throw new MigrationError('USE has no effect on the next statement. Write the database before each table.');
      }
      if (hasInlineData(text)) {
        throw new MigrationError('Rows after FORMAT cannot be told from the SQL around them. Write them as VALUES.');
      }
      const settings = settingsIn(text);
      const params = this.#params ? { ...this.#params, ...options.params } : options.params;
      if (settings === undefined) this.#addStatement(textNode(text, params), text, options, place);
      else for (const [name, value] of Object.entries(settings)) this.#set(name, value);
    }
  }

  #set(name: string, value: string): void {
    if (name.startsWith('param_')) this.#params = { ...this.#params, [name.slice('param_'.length)]: value };
    else this.#settings = { ...this.#settings, ...checkSettings({ [name]: value }) };
  }

  #addStatement(node: Node, source: string | undefined, given: SqlStepOptions, place: string): void {
    const options = { ...given, settings: { ...this.#settings, ...checkSettings(given.settings) } };
    const entity = given.entity && this.#catalog.get(given.entity);
    const name = entity?.tableName ?? given.table;
    const text = compileNode(node, {
      table: name === undefined ? undefined : { name },
      tableOf: this.#catalog.tableOf,
    });
    const label = source ?? rawStatement(text).redacted;
    this.steps.push({ kind: 'sql', node, text, options, entity, place, label, fingerprint: digestOfWords(label) });
  }
}

/** Tells a list of steps from others, however their file was compiled. */
export function fingerprintOf(steps: readonly Step[]): string {
  return digest(steps.map((step) => step.fingerprint).join());
}

/** A step's fingerprint, followed by that of its values or of its callback's code. */
export function fullFingerprintOf(step: Step): string {
  if (step.kind === 'sql') return `${step.fingerprint}:${digestOfWords(step.text)}`;
  return step.kind === 'run' ? `run:${digest(step.callback.toString().replace(/\s+/g, ''))}` : step.fingerprint;
}

import { ValidationError } from '../errors/errors';
import { show } from '../errors/refusal';
import type { EntityMetadata } from '../metadata/entity-metadata';
import { currentScope, refuseInsideScope, scopeValues } from '../metadata/scopes';
import type { Block } from '../native/block-reader';
import { entityReader } from '../native/entity-reader';
import { NamedColumns } from '../native/named-columns';
import { plainReader } from '../native/rows';
import { isBlank, tokensOf } from '../sql/expressions/analysis';
import type { Expression } from '../sql/expressions/expression';
import type { EntityClass, Node } from '../sql/expressions/nodes';
import { checkOptions } from '../sql/statements/ordering';
import { textNode } from '../sql/statements/sql-tag';
import { termOf } from '../sql/expressions/term';
import { parseType, type Int64Mode } from '../types/names/parse-type';
import { QUERY_OPTIONS, type QueryEnvironment, type QueryOptions } from './builder/query-state';
import { jsonRowBuilder } from './run/json-rows';
import { compileInScope, type PreparedQuery } from './run/prepared';
import type { Result } from './run/result';

/** A statement: a string, or a `sql` fragment. */
export type Sql = string | Expression;

/** The options of `command`. */
export interface CommandOptions extends QueryOptions {
  /** The entity that `$table` stands for, and whose routing applies. */
  readonly entity?: EntityClass;
  /** The values of a string's `{name:Type}` parameters. Each goes through its type. */
  readonly params?: Readonly<Record<string, unknown>>;
}

/** The options of `query` and `stream`. With `entity`, the rows are its instances. */
export interface RawQueryOptions extends CommandOptions {
  /** What integers of 64 bits and more become. Default: `bigint`. With `number`, one beyond 2^53 throws. */
  readonly int64?: Int64Mode;
}

const RAW_OPTIONS: readonly string[] = ['params', 'entity', 'int64', ...QUERY_OPTIONS];
/** Words after which `format` is a name and starts no clause. */
const BEFORE_NAME =
  /^([,.(=<>+\-/]|SELECT|DISTINCT|AS|BY|FROM|JOIN|WHERE|PREWHERE|HAVING|AND|OR|NOT|ON|COLUMN|TABLE|EXISTS|AFTER)$/i;

function hasFormatClause(node: Node): boolean {
  const words = node.kind === 'template' ? tokensOf(node).map(({ text }) => text) : [];
  return words.some((word, index) => {
    if (
      word.toUpperCase() !== 'FORMAT' ||
      BEFORE_NAME.test(words[index - 1] ?? '') ||
      !/^\w+$/.test(words[index + 1] ?? '')
    )
      return false;
    return (
      /^(;|SETTINGS|)$/i.test(words[index + 2] ?? '') ||
      (words[0].toUpperCase() === 'INSERT' && !words.slice(0, index).some((before) => /^SELECT$/i.test(before)))
    );
  });
}

function toNode(sql: unknown, params: CommandOptions['params']): Node {
  const node = typeof sql === 'string' ? textNode(sql, params) : termOf(sql)?.node;
  if (node?.kind !== 'template') throw new ValidationError(`SQL must be a string or a sql fragment, not ${show(sql)}.`);
  if (typeof sql !== 'string' && params !== undefined)
    throw new ValidationError('A sql fragment takes no params. Put the values into it.');
  if (node.isRaw) refuseInsideScope('run a statement that is raw text');
  if (isBlank(node)) throw new ValidationError('The SQL is empty.');
  if (hasFormatClause(node))
    throw new ValidationError(
      'Leave the FORMAT clause out. Rows always travel as Native, and are inserted with insert().',
    );
  return node;
}

/** A statement that a user wrote, checked and ready for any connection. */
export class RawQuery {
  readonly #environment: QueryEnvironment;
  readonly #int64: Int64Mode;
  readonly #prepared: PreparedQuery;

  constructor(environment: QueryEnvironment, sql: Sql, options: RawQueryOptions = {}) {
    if (Array.isArray(options))
      throw new ValidationError(
        'Parameters are named: write {id:UInt32} and pass { params: { id } }, or use the sql tag.',
      );
    checkOptions('the query options', options, RAW_OPTIONS);
    const { entity: target, params, int64 = 'bigint', using, hints, ...runOptions } = options;
    if (!['bigint', 'number', 'string'].includes(int64))
      throw new ValidationError(`int64 is 'bigint', 'number' or 'string', not ${show(int64)}.`);
    const node = toNode(sql, params);
    const entity = target && environment.catalog.get(target);
    // Rows that become entities are the entity's rows, wherever the statement takes them from.
    if (entity) scopeValues(entity, currentScope());
    this.#environment = environment;
    this.#int64 = int64;
    this.#prepared = {
      route: { entity, using, hints },
      compile: compileInScope(environment, entity, (compiler) => compiler.value(node)),
      options: { ...runOptions, isRaw: true },
      entity,
    };
  }

  prepare(): PreparedQuery {
    return this.#prepared;
  }

  execute(): Promise<void> {
    const { route, compile, options } = this.#prepared;
    return this.#environment.connections.command(route, compile, options);
  }

  result<Row>(): Result<Row> {
    const { route, compile, options, entity } = this.#prepared;
    const named = entity && new NamedColumns(entity);
    const chooseType = (name: string, typeName: string, index: number) =>
      named?.has(name) ? named.chooseType(name, typeName, index) : parseType(typeName, this.#int64);
    return {
      blocks: (onRestart) => this.#environment.connections.read(route, compile, { ...options, chooseType, onRestart }),
      open: (given) => {
        const block = named ? withDefaults(entity, named.byProperty(given)) : given;
        const read = entity
          ? entityReader(
              entity.shape,
              block.columns.map(({ name }) => name),
            )
          : plainReader(block, jsonRowBuilder);
        return (from, to) => read(block, from, to) as Row[];
      },
      signal: options.signal,
    };
  }
}

/** A block of an entity's properties, in their order, where those that were not selected have their defaults. */
function withDefaults(entity: EntityMetadata, { rows, columns }: Block): Block {
  const stray = columns.find(({ name }) => !entity.column(name) && !entity.shape.hasOtherMember(name));
  if (stray) throw entity.shape.unknownProperty(stray.name);
  const known = entity.columns.flatMap(({ property: name, typeName, dataType, selected, fill, default: declared }) => {
    const given = columns.find((column) => column.name === name);
    // An expression's value is known only to the server.
    if (given || !selected || declared?.kind === 'expression') return given ?? [];
    const make = (): unknown => (fill ? dataType.toValue(fill()) : dataType.defaultValue);
    return { name, typeName, data: { values: (from: number, to: number) => Array.from({ length: to - from }, make) } };
  });
  return { rows, columns: [...known, ...columns.filter(({ name }) => !entity.column(name))] };
}

import type { ServerFeatures } from '../../drivers/features';
import { DefinitionError } from '../../errors/errors';
import { show } from '../../errors/refusal';
import type { TableSettings, TableTarget } from '../../metadata/decorators/engine';
import type { ColumnMetadata, EntityMetadata } from '../../metadata/entity-metadata';
import { checkName } from '../../metadata/naming';
import type { QueryEnvironment } from '../../query/builder/query-state';
import { Compiler, type CompileContext, type TableReference } from '../../sql/compiler/compiler';
import { plainLiteral } from '../../sql/expressions/literal';
import type { EntityClass, Node } from '../../sql/expressions/nodes';
import { termOf } from '../../sql/expressions/term';
import { isRecord } from '../../types/plain-values';
import { nameSql } from '../definition/ddl';
import type { ObjectName, SettingList } from '../definition/definition';
import { checkedText } from './checked-text';

/** The server that a definition is for. A Connection is one. */
export interface Destination {
  readonly database: string;
  readonly cluster?: string;
  readonly features: ServerFeatures;
}

/** Leaves `$db` in front of the tables of the connection's database. */
class FrozenCompiler extends Compiler {
  override table(table: TableReference): string {
    return nameSql(table);
  }
}

function classOf(given: Exclude<TableTarget, string>): EntityClass {
  // An arrow function has no prototype.
  return given.prototype === undefined ? (given as () => EntityClass)() : (given as EntityClass);
}

/** The entity of the table that a Buffer or a Distributed table stands in front of, where it is given as a class. */
export function entityBehind({ engine }: EntityMetadata, { catalog }: QueryEnvironment): EntityMetadata | undefined {
  const table = engine?.options.table;
  return typeof table === 'function' ? catalog.get(classOf(table)) : undefined;
}

/** One entity on its way to a definition: turns its options into SQL, and refuses the wrong ones. */
export class Declaration {
  readonly name: ObjectName;

  /** @param keepsOriginals Whether expressions stay as they were written, without the rewrites that queries get. */
  constructor(
    readonly entity: EntityMetadata,
    readonly environment: QueryEnvironment,
    readonly destination: Destination,
    private readonly keepsOriginals = true,
  ) {
    this.name = this.objectName(entity.tableName, entity.database);
  }

  /** For what queries have to match, or is a query itself: keys, indexes, projections and views. */
  asQueries(): Declaration {
    return new Declaration(this.entity, this.environment, this.destination, false);
  }

  fail(problem: string): never {
    throw new DefinitionError(`${this.entity.name}: ${problem}`);
  }

  compiler(features: CompileContext['features'] = this.destination.features): Compiler {
    const { name: table, keepsOriginals, environment } = this;
    return new FrozenCompiler({ features, table, keepsOriginals, tableOf: environment.catalog.tableOf });
  }

  sql(node: Node): string {
    // A fragment that ends in a line comment keeps its line end.
    return this.compiler()
      .value(node)
      .replace(/^\s+| +$/g, '');
  }

  expression(what: string, given: unknown): string {
    return this.sql(this.entity.expression(what, given));
  }

  list(what: string, given: unknown): string[] {
    return this.entity.keys(what, given).map((node) => this.sql(node));
  }

  /** One expression, or a tuple of them. */
  key(what: string, given: unknown): string | undefined {
    if (given === undefined) return undefined;
    const parts = this.list(what, given);
    return parts.length === 0 ? 'tuple()' : parts.length === 1 ? parts[0] : `(${parts.join(', ')})`;
  }

  column(what: string, property: unknown): ColumnMetadata {
    const column = typeof property === 'string' ? this.entity.column(property) : undefined;
    return column ?? this.fail(`${what} must name a property that has @Column, and ${show(property)} is none.`);
  }

  text(what: string, given: unknown): string | undefined {
    if (given === undefined || (typeof given === 'string' && given.isWellFormed())) return given || undefined;
    this.fail(`${what} must be text, not ${show(given)}.`);
  }

  checked(what: string, grammar: Parameters<typeof checkedText>[0], given: unknown, example: string): string {
    return checkedText(grammar, given) ?? this.fail(`${what} cannot be ${show(given)}. Write it like '${example}'.`);
  }

  count(what: string, given: unknown, least = 0): string {
    if (Number.isSafeInteger(given) && (given as number) >= least) return String(given);
    this.fail(`${what} must be a whole number from ${least}, not ${show(given)}.`);
  }

  /** A value as a literal, or an expression as it is. */
  value(what: string, given: unknown): string {
    if (termOf(given) || typeof given === 'function') return this.expression(what, given);
    if (typeof given === 'boolean') return given ? '1' : '0';
    const isFinite = typeof given === 'number' && Number.isFinite(given);
    if (isFinite) return String(given);
    if (typeof given === 'string' || typeof given === 'bigint') return plainLiteral(given);
    this.fail(`${what} takes text, a finite number, a boolean or an expression, not ${show(given)}.`);
  }

  settings(what: string, given: TableSettings = {}): SettingList {
    if (!isRecord(given)) this.fail(`${what} must be an object such as { index_granularity: 1024 }.`);
    const entries = Object.entries(given).filter(([, value]) => value !== undefined);
    return new Map(
      entries.map(([name, value]) => {
        if (!/^[A-Za-z_]\w*$/.test(name)) this.fail(`${show(name)} in ${what} is not the name of a setting.`);
        return [name, this.value(`the setting ${name}`, value)];
      }),
    );
  }

  options(what: string, given: unknown, known: readonly string[]): void {
    if (!isRecord(given)) this.fail(`${what} takes an object of options, not ${show(given)}.`);
    const unknown = Object.keys(given).find((name) => given[name] !== undefined && !known.includes(name));
    if (unknown !== undefined) this.fail(`${what} has no option ${show(unknown)}. It takes ${known.join(', ')}.`);
  }

  target(what: string, given: TableTarget | undefined, database?: string): ObjectName {
    const place = `${this.entity.name}: ${what}`;
    if (database !== undefined) checkName(`${place}'s database`, database);
    if (typeof given === 'string') return this.objectName(checkName(place, given), database ?? this.entity.database);
    if (typeof given !== 'function')
      this.fail(`${what} must be an entity class or a table's name, not ${show(given)}.`);
    const other = this.environment.catalog.get(classOf(given));
    return this.objectName(other.tableName, database ?? other.database);
  }

  objectName(name: string, database: string | undefined): ObjectName {
    return database === undefined || database === this.destination.database ? { name } : { database, name };
  }
}

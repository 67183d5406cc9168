import { ColonnadeError, DefinitionError } from '../errors/errors';
import { show } from '../errors/refusal';
import { resolveCallback } from '../sql/callbacks/resolve';
import { isBlank, namesIn } from '../sql/expressions/analysis';
import { storedNames, tableColumn } from '../sql/expressions/elements';
import type { Binding, EntityClass, Node } from '../sql/expressions/nodes';
import { termOf, type Term } from '../sql/expressions/term';
import type { DataType } from '../types/data-type';
import type { FieldType } from '../types/field-type';
import type { ColumnDeclaration } from './decorators/column-options';
import { columnsObject, expressionIn, type ColumnSet } from './column-set';
import type { EngineMetadata } from './decorators/engine';
import { EntityShape } from './instances/entity-shape';
import { checkName, type Naming } from './naming';
import type { ColumnDefault, ColumnKind } from './property';
import { declarationsOf } from './decorators/registry';
import type { RoutingOptions, TableOptions } from './decorators/table';

/** A column of an entity, as one DataSource names it. */
export interface ColumnMetadata {
  readonly property: string;
  /** The column's name in the table. */
  readonly name: string;
  readonly type: FieldType;
  /** The type as ClickHouse writes it. */
  readonly typeName: string;
  readonly kind: ColumnKind;
  readonly default?: ColumnDefault;
  /** Whether an insert sends it. */
  readonly insertable: boolean;
  /** Whether a read that names no columns gets it. */
  readonly selected: boolean;
  readonly required: boolean;
  /** The name of the scope that decides its value. */
  readonly scope?: string;
  /** @internal */
  readonly dataType: DataType;
  /** @internal */
  readonly options: ColumnDeclaration;
  /** @internal Makes the value of a row that omits it. Absent where the server does. */
  readonly fill?: () => unknown;
}

/** The aliases that an entity's statements go to. */
export type Routing = { readonly [Purpose in keyof RoutingOptions]?: readonly string[] };

function toRouting(entity: string, options: RoutingOptions): Routing {
  const entries = Object.entries(options).filter(([, aliases]) => aliases !== undefined);
  return Object.fromEntries(
    entries.map(([purpose, given]: [string, unknown]) => {
      const aliases = [given].flat().map((alias) => checkName(`An alias in ${entity}'s routing`, alias));
      const isKnown = ['read', 'write', 'migrateReplicated', 'migrateNonReplicated'].includes(purpose);
      if (isKnown && (aliases.length > 0 || purpose === 'migrateNonReplicated')) return [purpose, aliases];
      throw new DefinitionError(
        `${entity}: routing takes read, write, migrateReplicated and migrateNonReplicated, each with an alias.`,
      );
    }),
  );
}

/** An entity's table, as one DataSource names it. */
export class EntityMetadata {
  /** The class's name. */
  readonly name: string;
  readonly tableName: string;
  /** Set for a table outside the DataSource's own database. */
  readonly database?: string;
  readonly comment?: string;
  /** Whether writes are refused. */
  readonly readonly: boolean;
  readonly routing?: Routing;
  readonly engine?: EngineMetadata;
  readonly columns: readonly ColumnMetadata[];
  /** The properties that the sorting key is made of. */
  readonly sortingProperties: readonly string[];
  /** The properties that the partition key is made of. */
  readonly partitionProperties: readonly string[];
  /** @internal */
  readonly scopedColumns: readonly ColumnMetadata[];
  /** @internal */
  readonly shape: EntityShape;
  /** @internal */
  readonly sortingKey: readonly Node[];
  /** @internal */
  readonly partitionKey: readonly Node[];
  /** @internal The names that a SELECT can read from the table. */
  readonly storedNames: readonly string[];
  readonly #byProperty: ReadonlyMap<string, ColumnMetadata>;

  /** @internal */
  constructor(
    /** The class. */
    readonly target: EntityClass,
    naming: Naming,
  ) {
    this.shape = EntityShape.of(target);
    this.name = target.name;
    const [table] = declarationsOf<TableOptions>(target, 'Table');
    const { name, comment }: TableOptions = table?.owner === target ? table.options : {};
    const { database, routing, readonly = false }: TableOptions = table?.options ?? {};
    this.tableName = checkName(`The name of ${this.name}'s table`, name ?? naming.tableName(this.name));
    this.database = database === undefined ? undefined : checkName(`The name of ${this.name}'s database`, database);
    this.comment = comment;
    this.readonly = readonly;
    this.routing = routing && toRouting(this.name, routing);
    this.columns = this.shape.properties.map((column) => ({
      ...column,
      name: checkName(
        `The name of ${this.name}.${column.property}`,
        column.options.name ?? naming.columnName(column.property),
      ),
      type: column.dataType,
      typeName: column.dataType.name,
    }));
    this.scopedColumns = this.columns.filter(({ scope }) => scope !== undefined);
    this.#byProperty = new Map(this.columns.map((column) => [column.property, column]));
    this.storedNames = this.columns.flatMap((column) =>
      column.kind === 'ephemeral' ? [] : storedNames(column.name, column.dataType),
    );
    this.#checkColumns();
    this.engine = declarationsOf<EngineMetadata>(target, 'Engine')[0]?.options;
    this.sortingKey = this.keys('orderBy', this.engine?.options.orderBy);
    this.partitionKey = this.keys('partitionBy', this.engine?.options.partitionBy);
    this.sortingProperties = this.#propertiesIn(this.sortingKey);
    this.partitionProperties = this.#propertiesIn(this.partitionKey);
  }

  /** The names of the methods that have `@BeforeInsert` or `@AfterLoad`. */
  get hooks(): { readonly beforeInsert: readonly string[]; readonly afterLoad: readonly string[] } {
    return { beforeInsert: this.shape.beforeInsert, afterLoad: this.shape.afterLoad };
  }

  /** The column of a property, if there is one. */
  column(property: string): ColumnMetadata | undefined {
    return this.#byProperty.get(property);
  }

  /** @internal The columns as expressions. Without a source they are unqualified, for DDL and mutations. */
  columnSet(source?: Binding | string): ColumnSet {
    return {
      label: this.name,
      names: () => this.columns.map(({ property }) => property),
      term: (property): Term | undefined => {
        const column = this.#byProperty.get(property);
        return column && tableColumn(column.name, column.dataType, source);
      },
      unknown: (property) => this.shape.unknownProperty(property),
    };
  }

  /** @internal An expression of the definition, or a callback for one. `what` names it in errors. */
  expression(what: string, given: unknown): Node {
    const nodes = this.#resolve(what, given, false);
    if (nodes.length === 1) return nodes[0];
    throw new DefinitionError(`${this.name}: ${what} must be one expression.`);
  }

  /** @internal The parts of a key: property names, expressions and callbacks, alone or in a list. */
  keys(what: string, given: unknown): Node[] {
    return given === undefined ? [] : this.#resolve(what, given, true);
  }

  #resolve(what: string, given: unknown, takesNames: boolean): Node[] {
    if (Array.isArray(given)) return given.flatMap((part) => this.#resolve(what, part, takesNames));
    let resolved = given;
    try {
      if (typeof given === 'function') resolved = resolveCallback(given, () => [columnsObject(this.columnSet())]);
      else if (typeof given === 'string' && takesNames) resolved = expressionIn(this.columnSet(), given);
    } catch (cause) {
      if (!(cause instanceof ColonnadeError)) throw cause;
      throw new DefinitionError(`${this.name}: ${what} is wrong. ${cause.message}`, { cause });
    }
    if (Array.isArray(resolved)) return this.#resolve(what, resolved, takesNames);
    const node = termOf(resolved)?.node;
    if (node && !isBlank(node)) return [node];
    const problem = node || resolved === '' ? 'is empty' : `must be an expression, not ${show(resolved)}`;
    throw new DefinitionError(`${this.name}: ${what} ${problem}. Write one with F.… or the sql tag.`);
  }

  #checkColumns(): void {
    const owners = new Map<string, string>();
    for (const { name, property, options, dataType } of this.columns) {
      for (const stored of new Set([name, ...storedNames(name, dataType)])) {
        const other = owners.get(stored);
        if (other !== undefined) {
          throw new DefinitionError(
            `${this.name}: ${other} and ${property} are both the column ${show(stored)}. Give one of them another name.`,
          );
        }
        owners.set(stored, property);
      }
      for (const option of ['defaultFrom', 'materialized', 'alias', 'ttl'] as const) {
        if (options[option] !== undefined) this.expression(`${option} of ${property}`, options[option]);
      }
      if (termOf(options.default)) this.expression(`default of ${property}`, options.default);
    }
  }

  #propertiesIn(key: readonly Node[]): string[] {
    const columns = key.flatMap(namesIn).flatMap((name) => this.columns.filter((column) => column.name === name));
    return [...new Set(columns.map(({ property }) => property))];
  }
}

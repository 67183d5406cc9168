import type { TableSettings, TableTarget } from '../../metadata/decorators/engine';
import type { Columns, Keys, PropertyOf, RowExpression } from '../../metadata/entity-types';
import { classDecorator, type EntityDecorator } from '../../metadata/decorators/table';
import type { QuerySource } from '../../query/builder/types';
import type { QueryBuilder } from '../../query/builder/query-builder';
import type { Expression } from '../../sql/expressions/expression';
import type { Subquery } from '../../sql/expressions/operands';
import type { ValueOfName } from '../../types/catalog';
import type { FieldType, ValueOf } from '../../types/field-type';

/** A view's SELECT: a `sql` fragment, or a callback that builds it, starting with `from(Entity)`. */
export type ViewQuery =
  Expression | ((from: <Row>(source: QuerySource<Row>) => QueryBuilder<Row>) => Subquery | Expression);

/** The type of each parameter of a view, as for `@Column`. */
export type ViewParams = Readonly<Record<string, FieldType | string>>;

/** The options of `@View`. */
export interface ViewOptions<Params extends ViewParams = ViewParams> {
  /** A fragment writes a parameter as `{name:Type}`. A callback gets the parameters as its second argument. */
  readonly query:
    | Expression
    | ((
        from: <Row>(source: QuerySource<Row>) => QueryBuilder<Row>,
        params: {
          readonly [Name in keyof Params]: Expression<
            Params[Name] extends string ? ValueOfName<Params[Name]> : ValueOf<Params[Name]>
          >;
        },
      ) => Subquery | Expression);
  /** The values that each read has to give, as in `db.from(View, { params })`. */
  readonly params?: Params;
  /** Whose rights the query runs with. Default: the server's choice. */
  readonly security?: 'invoker' | 'none' | { readonly definer: string };
}

/** When a refreshable view runs its query. An interval is text such as `'1 HOUR'` or `'1 DAY 6 HOUR'`. */
export interface RefreshOptions {
  /** At fixed times. */
  readonly every?: string;
  /** This long after the last run. */
  readonly after?: string;
  /** Shifts the times of `every`. */
  readonly offset?: string;
  /** Spreads each run over this interval. */
  readonly randomizeFor?: string;
  /** Views that have to refresh first. */
  readonly dependsOn?: readonly TableTarget[];
  readonly settings?: TableSettings;
  /** Adds each result to the table instead of replacing its rows. */
  readonly append?: boolean;
}

/** The options of `@MaterializedView`. */
export interface MaterializedViewOptions extends Pick<ViewOptions, 'security'> {
  readonly query: ViewQuery;
  /** The table that gets the rows. Without one, the view keeps them itself and needs an `@Engine`. */
  readonly to?: TableTarget;
  /** The database of a table that `to` gives by name. */
  readonly database?: string;
  /** Runs the whole query on a schedule, instead of on each insert. */
  readonly refresh?: RefreshOptions;
}

/** How a dictionary treats one column. */
export interface DictionaryAttribute {
  /** What the source computes for the column. */
  readonly expression?: Expression;
  readonly hierarchical?: boolean;
  readonly bidirectional?: boolean;
  readonly injective?: boolean;
  readonly isObjectId?: boolean;
}

/** The options of `@Dictionary`. */
export interface DictionaryOptions<Entity> {
  readonly primaryKey: PropertyOf<Entity> | readonly PropertyOf<Entity>[];
  /** A table, a query, or a fragment with what goes inside `SOURCE(…)`, such as ``sql`HTTP(URL ${url} FORMAT 'CSV')` ``. */
  readonly source: TableTarget | { readonly query: ViewQuery } | Expression;
  /** Such as `'FLAT'` or `'CACHE(SIZE_IN_CELLS 1000000)'`. Default: `'COMPLEX_KEY_HASHED'`, or `'HASHED'` for one UInt64 key. */
  readonly layout?: string;
  /** The seconds between reloads. 0 is never. Default: 300, except for the direct layouts. */
  readonly lifetime?: number | { readonly min: number; readonly max: number };
  /** The columns that bound a row of a range layout. */
  readonly range?: { readonly min: PropertyOf<Entity>; readonly max: PropertyOf<Entity> };
  readonly attributes?: { readonly [Property in PropertyOf<Entity>]?: DictionaryAttribute };
  readonly settings?: TableSettings;
}

/** The options of `@Projection`: a second order of the rows, an aggregation of them, or SQL. */
export type ProjectionOptions<Entity> =
  | {
      /** Default: all columns with `orderBy`. The keys of `groupBy` are always selected. */
      readonly select?: Keys<Entity>;
      readonly groupBy?: Keys<Entity>;
      readonly orderBy?: Keys<Entity>;
      readonly settings?: TableSettings;
    }
  | {
      /** A SELECT without FROM. */
      readonly query: Expression | ((columns: Columns<Entity>) => Expression);
      readonly settings?: TableSettings;
    }
  | {
      /** The key of a projection index. */
      readonly index: Keys<Entity>;
      /** Default: `'basic'`. */
      readonly type?: string;
      readonly settings?: TableSettings;
    };

/** What makes an entity something other than a table. */
export type ObjectDeclaration =
  | ({ readonly kind: 'view' | 'materializedView' } & MaterializedViewOptions)
  | ({ readonly kind: 'dictionary' } & DictionaryOptions<Record<string, unknown>>);

/** Makes an entity a view. It can be read like a table, and not written. */
export function View<const Params extends ViewParams = ViewParams>(
  options: ViewOptions<Params>,
): EntityDecorator<object> {
  return classDecorator('View', '', { ...options, kind: 'view' });
}

/** Makes an entity a materialized view, which stores its query's result for each insert or on a schedule. */
export function MaterializedView(options: MaterializedViewOptions): EntityDecorator<object> {
  return classDecorator('View', '', { ...options, kind: 'materializedView' });
}

/** Makes an entity a dictionary. It can be read like a table or with `dictGet`, and not written. */
export function Dictionary<Entity extends object>(
  options: NoInfer<DictionaryOptions<Entity>>,
): EntityDecorator<Entity> {
  return classDecorator('View', '', { ...options, kind: 'dictionary' });
}

/** Adds a projection: a copy of each part's rows in another order, or aggregated, which queries use by themselves. */
export function Projection<Entity extends object>(
  name: string,
  options: NoInfer<ProjectionOptions<Entity>>,
): EntityDecorator<Entity> {
  return classDecorator('Projection', name, options);
}

/** Adds a constraint that the server does not check, but may rely on to simplify queries. */
export function Assume<Entity extends object>(
  name: string,
  condition: NoInfer<RowExpression<Entity>>,
): EntityDecorator<Entity> {
  return classDecorator('Assume', name, condition);
}

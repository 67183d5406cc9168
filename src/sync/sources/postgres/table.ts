import { DefinitionError, type ColumnMetadata } from '../../../index';
import type { PostgresReadOptions } from '../../postgres/reading';
import type {
  SourceEntity,
  SourceKey,
  SourceKeyPart,
  SourceReadOptions,
  SourceRelation,
  SourceRelationOptions,
  SourceTable,
} from '../source';
import { keyOf } from './catalogue';
import { conversionOf } from './conversions';
import { canBeKey, keyDecoderOf, keyPartOf } from './keys';
import { findLinks, type Described } from './links';
import { valueAt } from './packed-page';
import type { PostgresSourcePool } from './pool';
import { TableReader, type Joined } from './reader';
import { Selection } from './selection';

type Getter = (row: object) => unknown;
type Row = readonly unknown[];

/** Makes objects of a selection's rows, with these columns. */
function objectMaker(selection: Selection, columns: readonly string[]): (row: object) => Record<string, unknown> {
  const places = columns.map((column) => [column, selection.want({ column })] as const);
  const known = places.filter((place): place is [string, number] => place[1] !== undefined);
  return (row) => Object.fromEntries(known.map(([column, at]) => [column, valueAt(row, at)]));
}

const columnsOf = ({ found }: Selection): string[] => found.columns.map(({ name }) => name);

/** A table of PostgreSQL. It reads the columns whose getters have been asked for, and no others. */
export class PostgresSourceTable implements SourceTable {
  readonly name: string;
  readonly schema: string | undefined;
  readonly table: string;
  readonly key: readonly SourceKeyPart[];
  readonly hasColumnNames = true;
  private readonly selection: Selection;
  private readonly reader: TableReader;

  constructor(
    pool: PostgresSourcePool,
    options: PostgresReadOptions,
    private readonly own: Described,
    private readonly describe: (entity: SourceEntity) => Described | undefined,
  ) {
    ({ schema: this.schema, name: this.table } = own.reference);
    this.name = this.schema === undefined ? this.table : `${this.schema}.${this.table}`;
    this.selection = new Selection(this.name, own.found);
    this.key = keyOf(own.found).map((name) => {
      const column = this.selection.columnIn(own.found, name);
      if (!canBeKey(column))
        throw new DefinitionError(
          `${this.name}.${name} is a key of type ${column.declared}, which the sync cannot follow.`,
        );
      const part = keyPartOf(column);
      this.selection.want({ column: name, decode: keyDecoderOf(column) });
      return { ...part, checkTarget: (target) => void conversionOf(this.name, column, target, true) };
    });
    this.reader = new TableReader(pool, options, own, this.selection);
  }

  getter(property: string, target?: ColumnMetadata): Getter | undefined {
    const part = this.key.findIndex(({ column }) => column === property);
    const at = part >= 0 && !target ? part : this.selection.want({ column: property, target });
    if (at !== undefined) return (row) => valueAt(row, at);

    const joined = this.reader.joined.find(({ name }) => `${property}.`.startsWith(`${name}.`));
    if (!joined) return undefined;
    if (property === joined.name)
      return this.related(joined, objectMaker(joined.selection, columnsOf(joined.selection)));
    const column = property.slice(joined.name.length + 1);
    const place = joined.selection.want({ column, target: joined.isToOne ? target : undefined });
    return place === undefined ? undefined : this.related(joined, (row) => row[place]);
  }

  mapArgument(properties: readonly string[] | undefined): (row: object) => object {
    const makeOwn = objectMaker(this.selection, properties ?? columnsOf(this.selection));
    const relations = this.reader.joined.map((joined) => {
      const prefix = `${joined.name}.`;
      const columns =
        !properties || properties.includes(joined.name)
          ? columnsOf(joined.selection)
          : properties.filter((each) => each.startsWith(prefix)).map((each) => each.slice(prefix.length));
      return [joined.name, this.related(joined, objectMaker(joined.selection, columns))] as const;
    });
    return (row) => {
      const object = makeOwn(row);
      for (const [name, get] of relations) object[name] = get(row);
      return object;
    };
  }

  relate(entity: SourceEntity, options: SourceRelationOptions): SourceRelation[] {
    const table = this.describe(entity);
    if (!table) {
      const { name = 'an entity' } = entity as { name?: string };
      throw new DefinitionError(
        `${this.name} depends on ${name}, which is not a table of its database. Give a postgresTable.`,
      );
    }
    return findLinks(this.own, table, options).map((link) => {
      const known = this.reader.joined.find(({ name }) => name === link.name);
      const identity = ({ ownColumns, relatedColumns }: typeof link): string =>
        JSON.stringify([ownColumns, relatedColumns]);
      if (known && (known.table.found.oid !== table.found.oid || identity(known) !== identity(link))) {
        throw new DefinitionError(
          `${this.name} has two dependencies named ${link.name}. Give one another name with as.`,
        );
      }
      if (!known)
        this.reader.joined.push({ ...link, table, selection: new Selection(table.reference.name, table.found) });
      return {
        name: link.name,
        schema: table.reference.schema,
        table: table.reference.name,
        columns: link.relatedColumns,
        findKeys: (values, after, limit, timed) =>
          this.reader.read({ among: { columns: link.ownColumns, values }, after, limit }, { ...timed, keysOnly: true }),
      };
    });
  }

  async read(keys: readonly SourceKey[], options?: SourceReadOptions): Promise<object[]> {
    if (keys.length === 0) return [];
    return this.reader.read({ among: { columns: this.key.map(({ column }) => column), values: keys } }, options);
  }

  scan(after: SourceKey | undefined, limit: number, options?: SourceReadOptions): Promise<object[]> {
    return this.reader.scan(after, limit, options);
  }

  locate(options?: SourceReadOptions): Promise<string> {
    return this.reader.locate(options);
  }

  /** Gives what `take` makes of a row's related row, or of each of them. */
  private related(joined: Joined, take: (row: Row) => unknown): Getter {
    const offset = this.reader.joined.indexOf(joined);
    return (row) => {
      const related = (row as Row)[this.selection.size + offset] as Row | null;
      return related && (joined.isToOne ? take(related) : (related as Row[]).map((each) => take(each)));
    };
  }
}

import { valueIn } from '../metadata/instances/create-entity';
import type { ColumnMetadata, EntityMetadata } from '../metadata/entity-metadata';
import type { Instance } from '../metadata/instances/entity-shape';
import { BlockLayout } from './open-block';

const CACHE_SIZE = 256;
const plans = new WeakMap<EntityMetadata, InsertPlan>();

/** What every insert of one entity has in common. */
export class InsertPlan {
  readonly columns: readonly ColumnMetadata[];
  /** The columns whose default the server computes. It does so only for a block that lacks the column. */
  readonly omissible: readonly ColumnMetadata[];
  /** Columns that are part of the sorting key as they are. Rows that differ in one of them have different keys. */
  readonly #keyColumns: readonly ColumnMetadata[];
  readonly #layouts = new Map<number | string, BlockLayout>();

  static of(metadata: EntityMetadata): InsertPlan {
    return plans.get(metadata) ?? plans.set(metadata, new InsertPlan(metadata)).get(metadata)!;
  }

  private constructor({ columns, sortingKey }: EntityMetadata) {
    this.columns = columns.filter(({ insertable }) => insertable);
    this.omissible = this.columns.filter(({ fill }) => fill === undefined);
    this.#keyColumns = this.columns.filter(
      (column) =>
        (column.default?.kind ?? 'value') === 'value' &&
        sortingKey.some((node) => node.kind === 'column' && node.name === column.name),
    );
  }

  /** Tells apart the sets of columns that rows leave to the server. */
  omissions(row: Instance): number | string {
    const { omissible } = this;
    if (omissible.length > 30) return omissible.map(({ property }) => +(valueIn(row, property) === undefined)).join('');
    let mask = 0;
    for (let index = 0; index < omissible.length; index++) {
      if (valueIn(row, omissible[index].property) === undefined) mask |= 1 << index;
    }
    return mask;
  }

  layout(omissions: number | string, row: Instance): BlockLayout {
    let layout = this.#layouts.get(omissions);
    if (layout === undefined) {
      layout = new BlockLayout(
        this.columns.filter(({ fill, property }) => fill ?? valueIn(row, property) !== undefined),
      );
      if (this.#layouts.size >= CACHE_SIZE) this.#layouts.clear();
      this.#layouts.set(omissions, layout);
    }
    return layout;
  }

  /** Text that is the same for any two rows with the same sorting key. */
  keyOf(row: Instance): string {
    let key = '';
    try {
      for (const { property, dataType, fill } of this.#keyColumns) {
        const given = valueIn(row, property);
        const value = dataType.toValue(given === undefined ? fill!() : given);
        key += `${value === 0 ? 0 : dataType.literal(value)},`;
      }
    } catch {
      // The row is refused when it is encoded.
    }
    return key;
  }
}

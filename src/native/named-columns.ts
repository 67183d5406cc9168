import type { ColumnMetadata, EntityMetadata } from '../metadata/entity-metadata';
import type { DataType } from '../types/data-type';
import { NestedType } from '../types/containers/nested';
import { parseType } from '../types/names/parse-type';
import { readAs } from '../types/custom/read-as';
import type { ColumnData } from '../types/wire/column';
import type { Block, BlockColumn, TypeChooser } from './block-reader';

interface Match {
  readonly column: ColumnMetadata;
  readonly type: DataType;
  /** The element's position, for an array of a flattened Nested. */
  readonly part?: number;
}

/** Joins the arrays of a flattened Nested into arrays of objects. An element that was not read takes its default. */
function zipNested({ tuple }: NestedType, parts: readonly (ColumnData | undefined)[]): ColumnData {
  return {
    values(from, to) {
      const runs = tuple.elements.map((_, part) => parts[part]?.values(from, to) as ArrayLike<unknown[]> | undefined);
      return Array.from(
        runs.find((run) => run !== undefined)!,
        (items, row) =>
          items.map((_, item) =>
            tuple.assemble(runs.map((run, part) => (run ? run[row][item] : tuple.elements[part].defaultValue))),
          ),
      );
    },
  };
}

/** Finds an entity's columns in blocks that name them as the table does, or by their properties. */
export class NamedColumns {
  readonly #matches = new Map<string, Match>();

  constructor({ columns }: EntityMetadata) {
    for (const column of columns) this.#matches.set(column.property, { column, type: column.dataType });
    for (const column of columns) {
      const type = column.dataType;
      this.#matches.set(column.name, { column, type });
      if (!(type instanceof NestedType)) continue;
      type.parts.forEach((element, part) =>
        this.#matches.set(`${column.name}.${element.name}`, { column, type: element.type, part }),
      );
    }
  }

  has(name: string): boolean {
    return this.#matches.has(name);
  }

  readonly chooseType: TypeChooser = (name, typeName) => {
    const declared = this.#matches.get(name)?.type;
    if (declared?.name === typeName) return declared;
    return declared ? readAs(declared, parseType(typeName)) : parseType(typeName);
  };

  /** The block with one column for each property, under the property's name. Other columns stay as they are. */
  byProperty({ rows, columns, byteLength }: Block): Block {
    const result = new Map<string, BlockColumn>();
    const nestedParts = new Map<ColumnMetadata, ColumnData[]>();
    for (const given of columns) {
      const { column, part } = this.#matches.get(given.name) ?? {};
      let { data } = given;
      if (column && part !== undefined) {
        const parts = nestedParts.get(column) ?? nestedParts.set(column, []).get(column)!;
        parts[part] = data;
        data = zipNested(column.dataType as NestedType, parts);
      }
      const name = column?.property ?? given.name;
      result.set(name, { ...given, name, data });
    }
    return { rows, columns: [...result.values()], byteLength };
  }
}

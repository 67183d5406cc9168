import { ValidationError } from '../errors/errors';
import { locate, show } from '../errors/refusal';
import type { Instance } from '../metadata/instances/entity-shape';
import type { Block } from './block-reader';
import { plainRowBuilder, type RowBuilder } from './generated-code';

/** Turns the rows `from` to `to` of a block into objects. */
export type RowReader<Row = Instance> = (block: Block, from: number, to: number) => Row[];

/** Some values of one column. A value that its type refuses is reported under `property`. */
export function valuesOf(
  block: Block,
  column: number,
  from: number,
  to: number,
  place: { entity?: string; property: string },
): ArrayLike<unknown> {
  try {
    return block.columns[column].data.values(from, to);
  } catch (error) {
    throw error instanceof ValidationError ? locate(error, place) : error;
  }
}

/** Reads a block's columns, by position, into the properties `names`. */
export function rowReader(names: readonly string[], build: RowBuilder, entity?: string): RowReader {
  const places = names.map((property) => ({ entity, property }));
  return (block, from, to) =>
    build(
      places.map((place, column) => valuesOf(block, column, from, to, place)),
      to - from,
    );
}

/** Reads plain objects with the names that the server gave the columns. */
export function plainReader(
  { columns }: Block,
  builderFor: (names: readonly string[]) => RowBuilder = plainRowBuilder,
): RowReader {
  const names = columns.map(({ name }) => name);
  const repeated = names.find(
    (name, index) => names.indexOf(name) !== index && columns[names.indexOf(name)].typeName !== columns[index].typeName,
  );
  if (repeated !== undefined)
    throw new ValidationError(`The result has two columns called ${show(repeated)}. Give one an alias.`);
  return rowReader(names, builderFor(names));
}

/** A small block as plain objects. */
export function plainRows(block: Block): Instance[] {
  return plainReader(block)(block, 0, block.rows);
}

import { DefinitionError } from '../../../index';
import type { SourceRelationOptions } from '../source';
import type { CatalogueTable } from './catalogue';
import type { PostgresTable } from './reference';

/** A table, as it was named and as it was found. */
export interface Described {
  readonly reference: PostgresTable;
  readonly found: CatalogueTable;
}

/** How the rows of a source table match those of a related one. */
export interface Link {
  readonly name: string;
  readonly ownColumns: readonly string[];
  readonly relatedColumns: readonly string[];
  /** Whether a row has one related row at most. */
  readonly isToOne: boolean;
}

/** The links that an item of `dependsOn` means: the one of `on`, else the foreign keys between the two tables. */
export function findLinks(own: Described, related: Described, { as, on }: SourceRelationOptions): Link[] {
  const [ownName, relatedName] = [own.reference.name, related.reference.name];
  const link = (ownColumns: readonly string[], relatedColumns: readonly string[]): Link => {
    const isToOne = related.found.uniques.some(({ columns }) => columns.every((name) => relatedColumns.includes(name)));
    const stem = isToOne && ownColumns.length === 1 ? /^(.+?)(?:_id|Id)$/.exec(ownColumns[0])?.[1] : undefined;
    return { name: stem ?? relatedName, ownColumns, relatedColumns, isToOne };
  };
  const keysTo = (from: Described, to: Described) =>
    from.found.foreignKeys.filter(({ target }) => target === to.found.oid);

  let links = on
    ? [link(Object.keys(on), Object.values(on))]
    : keysTo(own, related).map(({ columns, targetColumns }) => link(columns, targetColumns));
  if (links.length === 0)
    links = keysTo(related, own).map(({ columns, targetColumns }) => link(targetColumns, columns));
  if (as !== undefined && links.length === 1) links = [{ ...links[0], name: as }];
  else if (as !== undefined) links = links.filter(({ name }) => name === as);

  const names = new Set(links.map(({ name }) => name));
  if (links.length === 0 || names.size < links.length || links[0].ownColumns.length === 0) {
    throw new DefinitionError(
      `${ownName} depends on ${relatedName}, and no one foreign key says how. ` +
        `Name the columns: { table: () => postgresTable('${relatedName}'), on: { column_here: 'column_there' } }.`,
    );
  }
  const has = ({ found }: Described, column: string): boolean => found.columns.some(({ name }) => name === column);
  for (const { name, ownColumns, relatedColumns } of links) {
    const unknown = [
      ...ownColumns.filter((column) => !has(own, column)).map((column) => `${ownName}.${column}`),
      ...relatedColumns.filter((column) => !has(related, column)).map((column) => `${relatedName}.${column}`),
    ];
    if (unknown.length > 0)
      throw new DefinitionError(`dependsOn names the column ${unknown[0]}, which does not exist.`);
    if (has(own, name)) {
      throw new DefinitionError(
        `${ownName} has a column ${name}. Give its dependency on ${relatedName} another name with as.`,
      );
    }
  }
  return links;
}

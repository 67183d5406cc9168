import { DefinitionError, QueryError } from '../../errors/errors';
import type { ColumnDefinition, Definition } from '../definition/definition';
import { placeholdersIn } from '../definition/parameters';
import { canonicalType } from '../diff/compare/canonical-type';
import { withEmptyTables } from '../diff/dependants/empty-tables';
import { Graph } from '../diff/dependants/graph';
import type { Describe } from '../live/describe';

/** The type of each parameter of a view. Throws a DefinitionError for one that `params` cannot declare. */
export function parametersOf({ view }: Definition): Map<string, string> {
  const types = new Map<string, string>();
  for (const { name, type } of placeholdersIn(view?.query)) {
    if (type === 'Identifier') throw new DefinitionError(`Its parameter ${name} is a name, so its columns can vary.`);
    if (canonicalType(types.get(name) ?? type) !== canonicalType(type))
      throw new DefinitionError(`Its parameter ${name} is both ${types.get(name)} and ${type}.`);
    types.set(name, type);
  }
  return types;
}

/** The columns of a view with parameters. The server stores none, and describes its query for any values. */
export async function parameterizedColumns(
  view: Definition,
  graph: Graph,
  describe: Describe,
): Promise<ColumnDefinition[]> {
  const { query } = view.view!;
  // With empty tables, no check of a value against a key or a sample can fail.
  let result = await describe(withEmptyTables(query, new Graph([], graph.database)));
  if (result instanceof QueryError) result = await describe(withEmptyTables(query, graph));
  if (result instanceof QueryError) throw new DefinitionError(`The server cannot tell its columns. ${result.message}`);
  if ([...result.keys()].some((name) => name.includes('defaultValueOfTypeName(')))
    throw new DefinitionError('A column is named after the value of a parameter. Give it a name with AS.');
  return [...result].map(([name, type]) => ({ name, type }));
}

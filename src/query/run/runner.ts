import type { Connection } from '../../connection/connection';
import { tableOf } from '../../metadata/catalog';
import type { EntityMetadata } from '../../metadata/entity-metadata';
import type { TypeChooser } from '../../native/block-reader';
import { entityReader } from '../../native/entity-reader';
import { plainRowBuilder } from '../../native/generated-code';
import { rowReader } from '../../native/rows';
import { compileStatement, type CompileContext } from '../../sql/compiler/compiler';
import type { Select } from '../../sql/statements/select-tree';
import type { Statement } from '../../sql/statements/statement';
import { parseType } from '../../types/names/parse-type';
import { readAs } from '../../types/custom/read-as';
import { topPlan, type Plan } from './plan';
import type { QueryEnvironment, QueryOptions, QueryState } from '../builder/query-state';
import type { Result } from './result';

export type { QueryEnvironment };

/** What SQL is compiled for on one connection. Aliases can differ in their database and their version. */
export function contextFor(
  { catalog }: QueryEnvironment,
  { database, features }: Connection,
  entity?: EntityMetadata,
): CompileContext {
  return { database, features, table: entity && tableOf(entity), tableOf: catalog.tableOf };
}

export function selectStatement(
  { environment, root }: QueryState,
  connection: Connection,
  tree: Select,
  prefix = '',
): Statement {
  return compileStatement(contextFor(environment, connection, root), (compiler) => prefix + compiler.selects.top(tree));
}

/** The result of a plan, read into the types that its items declare. */
export function resultOf<Row>(state: QueryState, given: Plan, options: QueryOptions): Result<Row> {
  const { tree, names, terms, entity } = topPlan(given);
  const { using, hints, ...runOptions } = options;
  const chooseType: TypeChooser = (_name, typeName, index) => {
    const declared = terms[index]?.type;
    if (declared?.name === typeName) return declared;
    return declared ? readAs(declared, parseType(typeName)) : parseType(typeName);
  };
  const read = entity ? entityReader(entity.shape, names) : rowReader(names, plainRowBuilder(names), state.root.name);
  return {
    blocks: (onRestart) =>
      state.environment.connections.read(
        { entity: state.root, using, hints },
        (connection) => selectStatement(state, connection, tree),
        { ...runOptions, chooseType, onRestart },
      ),
    open: (block) => (from, to) => read(block, from, to) as Row[],
    signal: options.signal,
  };
}

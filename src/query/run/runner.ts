import type { TypeChooser } from '../../native/block-reader';
import { entityReader } from '../../native/entity-reader';
import { rowReader } from '../../native/rows';
import type { Compiler } from '../../sql/compiler/compiler';
import type { Node } from '../../sql/expressions/nodes';
import type { DataType } from '../../types/data-type';
import { parseType } from '../../types/names/parse-type';
import { readAs } from '../../types/custom/read-as';
import { jsonRowBuilder } from './json-rows';
import { topPlan, type Plan } from './plan';
import { compileInScope, type PreparedQuery } from './prepared';
import type { QueryOptions, QueryState } from '../builder/query-state';
import { withRefusals } from './refusals';
import type { Result } from './result';

/** Columns after a plan's own, which its rows do not get. */
export interface ExtraColumns {
  readonly nodes: readonly Node[];
  typeFor(typeName: string): DataType;
}

export function prepareSelect(
  { environment, root }: QueryState,
  { using, hints, ...options }: QueryOptions,
  write: (compiler: Compiler) => string,
): PreparedQuery {
  return { route: { entity: root, using, hints }, compile: compileInScope(environment, root, write), options };
}

/** The result of a plan, read into the types that its items declare. */
export function resultOf<Row>(
  state: QueryState,
  given: Plan,
  runWith: QueryOptions,
  extra?: ExtraColumns,
): Result<Row> {
  const { tree, names, terms, entity } = topPlan(given);
  const items = [...tree.items, ...(extra?.nodes.map((node, index) => ({ name: `_extra${index}`, node })) ?? [])];
  const { route, compile, options } = prepareSelect(state, runWith, ({ selects }) => selects.top({ ...tree, items }));
  const chooseType: TypeChooser = (_name, typeName, index) => {
    if (extra && index >= terms.length) return extra.typeFor(typeName);
    const declared = terms[index]?.type;
    if (declared?.name === typeName) return declared;
    return declared ? readAs(declared, parseType(typeName)) : parseType(typeName);
  };
  const read = entity ? entityReader(entity.shape, names) : rowReader(names, jsonRowBuilder(names), state.label);
  return {
    blocks: (onRestart) =>
      withRefusals(
        state.environment.connections.read(route, compile, { ...options, chooseType, onRestart }),
        state.label,
      ),
    open: (block) => (from, to) => read(block, from, to) as Row[],
    signal: options.signal,
  };
}

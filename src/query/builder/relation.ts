import { ValidationError } from '../../errors/errors';
import { locate, show } from '../../errors/refusal';
import { tableOf } from '../../metadata/catalog';
import type { ColumnSet } from '../../metadata/column-set';
import type { EntityMetadata } from '../../metadata/entity-metadata';
import { viewParametersOf } from '../../metadata/view-parameters';
import { plainColumn } from '../../sql/expressions/elements';
import { wireForm } from '../../sql/expressions/forms';
import { literalNode, type Binding } from '../../sql/expressions/nodes';
import { termOf, type Term } from '../../sql/expressions/term';
import type { TableReference } from '../../sql/statements/query-shape';
import type { SelectItem, Source } from '../../sql/statements/select-tree';
import type { DataType } from '../../types/data-type';
import { isRecord } from '../../types/plain-values';

/** The items that a query gives. */
export interface Selection {
  readonly names: readonly string[];
  readonly terms: readonly Term[];
  /** Set when the names are properties, and the rows instances, of this entity. */
  readonly entity?: EntityMetadata;
}

/** Something that rows are read from, with its columns. */
export interface Relation {
  readonly source: Source;
  /** Set when its rows are entities. */
  readonly entity?: EntityMetadata;
  /** The names that are read when none are chosen. */
  readonly defaults: readonly string[];
  columns(binding?: Binding): ColumnSet;
}

/** A table that remembers its entity, which has the say in what may be read of it. */
export interface EntityTable extends TableReference {
  readonly entity: EntityMetadata;
}

export function entityTable(entity: EntityMetadata): EntityTable {
  return { ...tableOf(entity), entity };
}

function viewParameters(entity: EntityMetadata, given: unknown = {}): SelectItem[] | undefined {
  const declared = viewParametersOf(entity);
  const names = [...declared.keys()];
  const fail = (problem: string): never => {
    const fix = `Read it with db.from(${entity.name}, { params: { ${names.join(', ')} } }).`;
    throw new ValidationError(`${problem} ${names.length > 0 ? fix : 'Declare it with @View({ params }).'}`, {
      entity: entity.name,
    });
  };
  const values = isRecord(given) ? given : fail(`params must be an object, not ${show(given)}.`);
  for (const name of Object.keys(values)) if (!declared.has(name)) fail(`it has no parameter ${show(name)}.`);
  if (declared.size === 0) return undefined;
  return Array.from(declared, ([name, type]) => {
    const value = Object.hasOwn(values, name) ? values[name] : undefined;
    if (value === undefined) fail(`the view's parameter ${name} has no value.`);
    try {
      return { name, node: termOf(value)?.node ?? literalNode(type.literal(type.toValue(value))) };
    } catch (error) {
      throw locate(error, { entity: entity.name, property: `params.${name}` });
    }
  });
}

/** @param params The values for a view that declares parameters. */
export function tableRelation(entity: EntityMetadata, params?: unknown): Relation {
  return {
    source: {
      from: { ...entityTable(entity), parameters: viewParameters(entity, params) },
      columns: entity.storedNames,
      typeOf: (name) => entity.columns.find((column) => column.name === name)?.dataType,
    },
    entity,
    defaults: entity.columns.filter(({ selected }) => selected).map(({ property }) => property),
    columns: (binding) => entity.columnSet(binding),
  };
}

export function namedTerms(label: string, names: readonly string[], termAt: (index: number) => Term): ColumnSet {
  return {
    label,
    names: () => names,
    term: (name) => (names.includes(name) ? termAt(names.indexOf(name)) : undefined),
    unknown: (name) =>
      new ValidationError(`${show(name)} is not selected. Use one of ${names.join(', ')}.`, { entity: label }),
  };
}

/** The rows of a query, a table function or the like, which has these items. */
export function derivedRelation(label: string, from: Source['from'], { names, terms, entity }: Selection): Relation {
  const typeOf = (name: string): DataType | undefined => {
    const { type } = terms[names.indexOf(name)];
    return type?.core === wireForm ? undefined : type;
  };
  return {
    source: { from, columns: names, typeOf },
    entity,
    defaults: names,
    columns: (binding) => namedTerms(label, names, (index) => plainColumn(names[index], terms[index].type, binding)),
  };
}

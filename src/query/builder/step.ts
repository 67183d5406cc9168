import { ValidationError } from '../../errors/errors';
import { show } from '../../errors/refusal';
import { columnsObject, lookupObject, type ColumnSet } from '../../metadata/column-set';
import { resolveCallback } from '../../sql/callbacks/resolve';
import { Expression } from '../../sql/expressions/expression';
import { orNull } from '../../sql/expressions/forms';
import { plainColumn } from '../../sql/expressions/elements';
import type { QueryBinding, Select } from '../../sql/statements/select-tree';
import { termOf, type Term } from '../../sql/expressions/term';
import type { QueryState } from './query-state';
import { toFilter } from '../find/where';

/** The columns of a side that an outer join can leave out of a row. */
function optionalColumns(columns: ColumnSet): ColumnSet {
  return {
    ...columns,
    term: (name) => {
      const term = columns.term(name);
      return term?.type && term.node.kind === 'column' && term.node.canBeNullable
        ? { ...term, type: orNull(term.type) }
        : term;
    },
  };
}

export function keepsRight({ joins }: Select): boolean {
  return joins.some((join) => join.kind === 'join' && join.keepsRight);
}

/** One call on a builder: it resolves the call's names and callbacks, and makes the next state. */
export class Step {
  readonly columns: ColumnSet;
  readonly #binding: QueryBinding;

  constructor(readonly state: QueryState) {
    this.#binding = { origin: state.tree.origin, call: {} };
    const columns = state.relation.columns(this.#binding);
    this.columns = keepsRight(state.tree) ? optionalColumns(columns) : columns;
  }

  next(tree: Partial<Select>, changes?: Partial<QueryState>): QueryState {
    const { state } = this;
    return {
      ...state,
      ...changes,
      tree: { ...state.tree, ...tree, bindings: [...state.tree.bindings, this.#binding.call] },
    };
  }

  /** Calls a callback. Anything else stays as it is. */
  resolve(given: unknown): unknown {
    return resolveCallback(given, () => [columnsObject(this.columns), this.#names()]);
  }

  /** The columns, behind the selected items and the elements of ARRAY JOINs. */
  get keys(): ColumnSet {
    return { ...this.columns, term: (name) => this.#selected(name) ?? this.#element(name) ?? this.columns.term(name) };
  }

  /** The expressions that names, expressions and callbacks stand for. */
  keyTerms(given: readonly unknown[]): Term[] {
    return given
      .flatMap((key) => [this.resolve(key)].flat())
      .map((key) => {
        const term = typeof key === 'string' ? this.keys.term(key) : termOf(key);
        if (term) return term;
        if (typeof key === 'string') throw this.columns.unknown(key);
        throw new ValidationError(`${show(key)} is not a property's name or an expression.`, {
          entity: this.columns.label,
        });
      });
  }

  filters(given: readonly unknown[], columns = this.columns): Term[] {
    return given.map((filter) => toFilter(columns, this.resolve(filter)));
  }

  /** A term without the reference to a selected item of this query, for a list that replaces those items. */
  unaliased(term: Term): Term {
    const { node } = term;
    return node.kind === 'selected' && node.source === this.#binding ? { ...term, node: node.node } : term;
  }

  #selected(name: string): Term | undefined {
    const { selection } = this.state;
    const term = selection?.terms[selection.names.indexOf(name)];
    return term && { ...term, node: { kind: 'selected', node: term.node, source: this.#binding } };
  }

  #element(name: string): Term | undefined {
    const joined = this.state.joined.get(name);
    const binding: QueryBinding = { ...this.#binding, isElement: true };
    return joined?.kind === 'element' ? plainColumn(name, joined.type, binding) : undefined;
  }

  #names(): object {
    const { joined, selection } = this.state;
    const names = (): string[] => [...new Set([...joined.keys(), ...(selection?.names ?? [])])];
    return lookupObject(names, (name) => {
      const table = joined.get(name);
      if (table?.kind === 'table') {
        const binding: QueryBinding = { ...this.#binding, join: name };
        const columns = table.relation.columns(binding);
        return columnsObject(table.isOptional ? optionalColumns(columns) : columns);
      }
      const term = this.#selected(name) ?? this.#element(name);
      if (term) return new Expression(term, { entity: this.columns.label, property: name });
      throw new ValidationError(`${show(name)} is neither a join nor a selected item. Add it earlier in the query.`, {
        entity: this.columns.label,
      });
    });
  }
}

// One generated function for each entity keeps every property access monomorphic.
// Names enter the code only through JSON.stringify, and each function has a twin for when generating is forbidden.
import { valueIn } from '../metadata/instances/create-entity';
import type { Instance } from '../metadata/instances/entity-shape';
import { setOwn } from '../types/plain-values';
import { generate, literalKey } from '../types/wire/generated-code';

/** Passes each value of a row to its column. After a throw, `progress.column` tells which one refused. */
export type RowEncoder = (row: Instance) => void;

/** Binds a row encoder to the encoders of one block. `fills` make the values that a row omits. */
export type RowEncoderFactory = (
  adds: readonly ((value: unknown) => void)[],
  fills: readonly (() => unknown)[],
  progress: { column: number },
) => RowEncoder;

/** Gives the values of some rows as one list for each column. `fills` make the values that a row omits. */
export type RowSplitter = (rows: readonly Instance[], fills: readonly (() => unknown)[]) => unknown[][];

/** Makes `count` objects from one run of values for each column. */
export type RowBuilder = (runs: readonly ArrayLike<unknown>[], count: number) => Instance[];

/** How the objects of a RowBuilder come to be. Without one they are plain. */
export interface Construction {
  readonly Class: new () => object;
  /** Whether its constructor does nothing, so that another may stand in for it. */
  readonly isBare?: boolean;
  /** Gives the object to assign to, when that is not the instance itself. */
  readonly open?: (instance: object) => Instance;
}

const CACHE_SIZE = 500;
const plainBuilders = new Map<string, RowBuilder>();

const lines = (names: readonly string[], line: (key: string, index: number) => string): string =>
  names.map((name, index) => line(JSON.stringify(name), index)).join('\n');

function readOf(key: string): string {
  return (JSON.parse(key) as string) in Object.prototype
    ? `Object.hasOwn(row, ${key}) ? row[${key}] : undefined`
    : `row[${key}]`;
}

export function rowEncoderFactory(properties: readonly string[]): RowEncoderFactory {
  const generated = generate<RowEncoder>(
    ['adds', 'fills', 'progress'],
    `${lines(properties, (_, i) => `const add${i} = adds[${i}], fill${i} = fills[${i}];`)}
    return function encodeRow(row) {
      let column = 0, value;
      try {
        ${lines(properties, (key, i) => `column = ${i}; value = ${readOf(key)}; add${i}(value === undefined ? fill${i}() : value);`)}
      } catch (error) {
        progress.column = column;
        throw error;
      }
    };`,
  );
  const interpreted: RowEncoderFactory = (adds, fills, progress) => (row) => {
    for (progress.column = 0; progress.column < properties.length; progress.column++) {
      const value = valueIn(row, properties[progress.column]);
      adds[progress.column](value === undefined ? fills[progress.column]() : value);
    }
  };
  return (generated as RowEncoderFactory | undefined) ?? interpreted;
}

export function rowSplitter(properties: readonly string[]): RowSplitter {
  const generated = generate<unknown[][]>(
    ['rows', 'fills'],
    `${lines(properties, (_, i) => `const list${i} = new Array(rows.length);`)}
    for (let index = 0, value; index < rows.length; index++) {
      const row = rows[index];
      ${lines(properties, (key, i) => `value = ${readOf(key)}; list${i}[index] = value === undefined ? fills[${i}]() : value;`)}
    }
    return [${properties.map((_, i) => `list${i}`).join(', ')}];`,
  );
  const interpreted: RowSplitter = (rows, fills) => {
    const lists = properties.map((): unknown[] => []);
    for (const row of rows) {
      properties.forEach((property, column) => {
        const value = valueIn(row, property);
        lists[column].push(value === undefined ? fills[column]() : value);
      });
    }
    return lists;
  };
  return (generated as RowSplitter | undefined) ?? interpreted;
}

/** V8 reserves room inside an object for what its constructor assigns. Later properties go to a list that regrows. */
function bareConstructor(names: readonly string[]): string {
  return `function Row(${names.map((_, i) => `value${i}`).join(', ')}) {
      ${lines(names, (key, i) => `this[${key}] = value${i};`)}
    }
    Row.prototype = Class.prototype;`;
}

export function rowBuilder(names: readonly string[], construction?: Construction): RowBuilder {
  const { Class, open } = construction ?? {};
  const field = (_key: string, i: number): string => `${literalKey(names[i])}: run${i}[index],`;
  const make = construction?.isBare
    ? `const row = new Row(${names.map((_, i) => `run${i}[index]`).join(', ')});`
    : Class
      ? `const row = new Class(), values = ${open ? 'open(row)' : 'row'};\n${lines(names, (key, i) => `values[${key}] = run${i}[index];`)}`
      : `const row = {\n${lines(names, field)}\n};`;
  const generated = generate<RowBuilder>(
    ['Class', 'open'],
    `${construction?.isBare ? bareConstructor(names) : ''}
    return function buildRows(runs, count) {
      ${lines(names, (_, i) => `const run${i} = runs[${i}];`)}
      const rows = new Array(count);
      for (let index = 0; index < count; index++) {
        ${make}
        rows[index] = row;
      }
      return rows;
    };`,
  );
  if (generated) return generated(Class as never, open as never);
  return (runs, count) =>
    Array.from({ length: count }, (_, index) => {
      const row = (Class ? new Class() : {}) as Instance;
      names.forEach((name, column) => setOwn(open?.(row) ?? row, name, runs[column][index]));
      return row;
    });
}

/** A builder of plain objects. Applications repeat their queries, so the recent ones are kept. */
export function plainRowBuilder(names: readonly string[]): RowBuilder {
  const key = JSON.stringify(names);
  if (!plainBuilders.has(key)) {
    if (plainBuilders.size >= CACHE_SIZE) plainBuilders.clear();
    plainBuilders.set(key, rowBuilder(names));
  }
  return plainBuilders.get(key)!;
}

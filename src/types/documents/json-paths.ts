import type { RE2JS } from 're2js';
import { ValidationError } from '../../errors/errors';
import { locate, refusal } from '../../errors/refusal';
import type { DataType } from '../data-type';
import { DEFAULT_DIALECT, type Dialect } from '../dialect';
import { MAX_DEPTH } from '../limits';
import { isPlainObject } from '../plain-values';
import { toText } from '../text/string';
import { assertDepth, tooDeep } from './dynamic';

/** How a server with `json_type_escape_dots_in_keys` stores a dot of a key. */
export const ESCAPED_DOT = '%2E';

export interface TypedPath {
  readonly name: string;
  readonly type: DataType;
}

/** What stands between the brackets of a JSON type. */
export interface JsonDefinition {
  readonly maxPaths: number;
  readonly maxTypes: number;
  /** In wire order. */
  readonly typedPaths: readonly TypedPath[];
  readonly skippedPaths: readonly string[];
  readonly skippedPatterns: readonly string[];
}

/** A path that some document has had. `State` is what the walk's user keeps for it. */
export class Path<State = undefined> {
  state: State | undefined = undefined;
  /** The keys of the last object here, and their paths. The next object tends to have the same. */
  readonly keys: string[] = [];
  readonly children: Path<State>[] = [];

  constructor(
    readonly name: string,
    /** Its position among the typed paths, or -1. */
    readonly typed: number,
    readonly isSkipped: boolean,
  ) {}
}

const compiled = new WeakMap<JsonDefinition, RE2JS[]>();

/** The server's patterns are RE2, which RegExp would misread. Few columns have one, so the library loads late. */
function patternsOf(definition: JsonDefinition): RE2JS[] {
  if (definition.skippedPatterns.length === 0) return [];
  if (!compiled.has(definition)) {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- see above
    const library = require('re2js') as { RE2JS: typeof RE2JS };
    compiled.set(
      definition,
      definition.skippedPatterns.map((pattern) => library.RE2JS.compile(pattern)),
    );
  }
  return compiled.get(definition)!;
}

/** The error for two keys of a document that name one path. */
export function repeatedPath({ name }: Path<unknown>): ValidationError {
  return refusal(name, 'is a path twice: a dot in a key nests it. Rename one of the keys.');
}

/** Takes documents apart into values at dotted paths, as the server would. */
export class PathWalker<State = undefined> {
  /** Whether any key has had a dot. */
  sawDots = false;
  /** Whether any path has been skipped. */
  sawSkipped = false;
  private readonly root = new Path<State>('', -1, false);
  private readonly paths = new Map<string, Path<State>>();

  /** @param visit Is given each value that is stored: none that is null or skipped, and no object but at a typed path. */
  constructor(
    private readonly definition: JsonDefinition,
    private readonly visit: (path: Path<State>, value: unknown) => void,
    private readonly dialect: Dialect = DEFAULT_DIALECT,
  ) {}

  walk(document: unknown): void {
    if (!isPlainObject(document)) throw refusal(document, 'is not a plain object, which a JSON column holds.');
    this.walkObject(this.root, document, 1);
  }

  private walkObject(parent: Path<State>, object: Record<string, unknown>, depth: number): void {
    if (depth > MAX_DEPTH) throw tooDeep();
    const { keys, children } = parent;
    let index = 0;
    for (const key in object) {
      if (!Object.prototype.hasOwnProperty.call(object, key)) continue;
      const value = object[key];
      try {
        if (index === keys.length || key !== keys[index]) {
          children[index] = this.pathOf(parent, key);
          keys[index] = key;
        }
        const path = children[index++];
        if (value === undefined || value === null || path.isSkipped) continue;
        if (typeof value !== 'object') this.visit(path, value);
        else if (path.typed < 0 && !Array.isArray(value) && isPlainObject(value))
          this.walkObject(path, value, depth + 1);
        else {
          assertDepth(value, depth + 1);
          this.visit(path, value);
        }
      } catch (error) {
        throw locate(error, { path: `.${key}` });
      }
    }
  }

  private pathOf(parent: Path<State>, key: string): Path<State> {
    const { escapesDots } = this.dialect;
    if (escapesDots && key.includes(ESCAPED_DOT))
      throw refusal(key, `holds ${ESCAPED_DOT}, which json_type_escape_dots_in_keys would give back as a dot.`);
    this.sawDots ||= key.includes('.');
    const last = escapesDots ? key.replaceAll('.', ESCAPED_DOT) : key;
    const name = parent === this.root ? last : `${parent.name}.${last}`;
    let path = this.paths.get(name);
    if (path === undefined) {
      const typed = this.definition.typedPaths.findIndex((declared) => declared.name === name);
      this.paths.set(toText(name), (path = new Path(name, typed, this.skips(name))));
      this.sawSkipped ||= path.isSkipped;
    }
    return path;
  }

  private skips(name: string): boolean {
    const { definition, dialect } = this;
    return (
      definition.skippedPaths.some((skipped) => name === skipped || name.startsWith(`${skipped}.`)) ||
      patternsOf(definition).some((pattern) => (dialect.skipsByPart ? pattern.test(name) : pattern.testExact(name)))
    );
  }
}

import { ValidationError } from '../../errors/errors';
import { show } from '../../errors/refusal';
import type { ColumnMetadata, EntityMetadata } from '../../metadata/entity-metadata';
import { exposedProperties } from '../../metadata/instances/json';
import { FileError } from './records';

/** A header's column, or null for one that is left out. */
export type Target = ColumnMetadata | null;

const MOST_COMPARED = 100;

/** A name without its case, spaces, underscores, hyphens and points. */
function fold(name: string): string {
  return name
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[\s_.\u200b-]/g, '');
}

/** The edits that turn one text into the other. Swapping two neighbours is one. */
function editDistance(left: string, right: string): number {
  const rows = [Array.from({ length: right.length + 1 }, (_, index) => index)];
  for (let i = 1; i <= left.length; i++) {
    const row = (rows[i] = [i]);
    for (let j = 1; j <= right.length; j++) {
      row[j] = Math.min(rows[i - 1][j] + 1, row[j - 1] + 1, rows[i - 1][j - 1] + Number(left[i - 1] !== right[j - 1]));
      if (i > 1 && j > 1 && left[i - 1] === right[j - 2] && left[i - 2] === right[j - 1]) {
        row[j] = Math.min(row[j], rows[i - 2][j - 2] + 1);
      }
    }
  }
  return rows[left.length][right.length];
}

/** Matches a file's headers with an entity's properties. */
export class Headers {
  readonly #metadata: EntityMetadata;
  /** The names that a header may have, by precedence. */
  readonly #tiers: readonly (readonly { name: string; folded: string; target: Target }[])[];
  readonly #known: ReadonlySet<string>;

  constructor(metadata: EntityMetadata, columns: Readonly<Record<string, string | null>> = {}) {
    this.#metadata = metadata;
    // An export has the computed columns too, and must import again.
    const targetOf = (column?: ColumnMetadata): Target =>
      column?.insertable || column?.dataType.opaque ? column : null;
    const entry = (name: string, target: Target) => ({ name, folded: fold(name), target });
    const given = Object.entries(columns).map(([name, property]) => entry(name, this.#mapped(name, property)));
    const exposed = [...exposedProperties(metadata.target)];
    this.#tiers = [
      given,
      exposed.map(([name, property]) => entry(name, targetOf(metadata.column(property)))),
      metadata.columns.map((column) => entry(column.property, targetOf(column))),
      metadata.columns.map((column) => entry(column.name, targetOf(column))),
    ];
    this.#known = new Set(this.#tiers.flat().map(({ folded }) => folded));
  }

  /** Whether some text could be a header. */
  knows(name: string): boolean {
    return name !== '' && this.#known.has(fold(name));
  }

  /** Whether the `columns` option names a column that has no header. */
  get mapsUnnamed(): boolean {
    return this.#tiers[0].some(({ name }) => name === '');
  }

  /** The column of each header. Throws for one that is unknown or repeated. */
  match(names: readonly string[], line?: number): Target[] {
    const place = { entity: this.#metadata.name, line };
    const taken = new Map<Target, string>();
    return names.map((name) => {
      const target = this.#find(name, line);
      const earlier = target ? taken.get(target) : undefined;
      if (earlier === undefined) {
        taken.set(target, name);
        return target;
      }
      const problem =
        earlier === name
          ? `the column ${show(name)} is repeated. Remove or rename one.`
          : `the columns ${show(earlier)} and ${show(name)} both fill it. Leave one out with the columns option.`;
      throw new FileError(problem, { ...place, property: target!.property });
    });
  }

  #mapped(name: string, property: unknown): Target {
    if (property === null) return null;
    const column = typeof property === 'string' ? this.#metadata.column(property) : undefined;
    if (column?.insertable) return column;
    const problem = column
      ? 'the server computes.'
      : `is no property. Did you mean ${this.#nearest(typeof property === 'string' ? property : name)}?`;
    throw new ValidationError(`columns maps ${show(name)} to ${show(property)}, which ${problem}`, {
      entity: this.#metadata.name,
    });
  }

  #find(name: string, line?: number): Target {
    const place = { entity: this.#metadata.name, line };
    const folded = fold(name);
    const [given, ...declared] = this.#tiers;
    const exact = (tier: typeof given) => tier.filter((entry) => entry.name === name);
    const loose = (tier: typeof given) => tier.filter((entry) => entry.folded === folded);
    const found = [exact(given), ...declared.map(exact), loose(given), loose(declared.flat())].find(
      (entries) => entries.length > 0,
    );
    const targets = [...new Set(found?.map(({ target }) => target))];
    if (targets.length === 1) return targets[0];
    if (targets.length > 1) {
      const choices = targets.map((target) => target?.property ?? 'a column that is left out').join(' or ');
      throw new FileError(`the column ${show(name)} could be ${choices}. Say which with the columns option.`, place);
    }
    throw new FileError(
      `the column ${show(name)} matches no property. Did you mean ${this.#nearest(name)}? ` +
        'Map it or leave it out with the columns option.',
      place,
    );
  }

  #nearest(name: string): string {
    const folded = fold(name.slice(0, MOST_COMPARED));
    const scored = this.#metadata.columns.map(({ property, name }) => {
      const scores = [fold(property), fold(name)].map((known) => {
        const holds = Math.min(known.length, folded.length) > 2 && (known.includes(folded) || folded.includes(known));
        return editDistance(folded, known) / Math.max(folded.length, known.length, 1) / (holds ? 2 : 1);
      });
      return { property, score: Math.min(...scores) };
    });
    return scored.reduce((best, next) => (next.score < best.score ? next : best)).property;
  }
}

import type { JsonDirection } from '../../types/json-schema';
import { classTransformer, CLASS_TO_PLAIN, PLAIN_TO_CLASS } from '../instances/class-transformer';
import type { EntityShape } from '../instances/entity-shape';
import { isOwnTransform } from '../instances/json';
import type { Property } from '../property';

/** One key of an entity's JSON form. */
export interface JsonMember {
  /** Its name in JSON, which `@Expose` may change. */
  readonly key: string;
  /** Its name in the class. */
  readonly name: string;
  /** Absent for a getter or a field that `@Expose` adds. */
  readonly column?: Property;
  /** Whether it is there only for some groups or versions. */
  readonly isConditional: boolean;
  /** Whether the application's own `@Transform` decides its form. */
  readonly isTransformed: boolean;
}

function travels({ insertable, kind, dataType }: Property, direction: JsonDirection): boolean {
  return direction === 'input' ? insertable : kind !== 'ephemeral' && !dataType.opaque;
}

/** The keys of an entity's JSON form, after `@Exclude` and `@Expose`. */
export function jsonMembers(shape: EntityShape, direction: JsonDirection): JsonMember[] {
  const { target, properties, byName } = shape;
  const storage = classTransformer()?.storage;
  const way = direction === 'input' ? PLAIN_TO_CLASS : CLASS_TO_PLAIN;
  const exposed = storage?.getExposedProperties(target, way) ?? [];
  const excluded = storage?.getExcludedProperties(target, way) ?? [];
  const needsExposing = storage?.getStrategy(target) === 'excludeAll';
  const columns = properties.filter((column) => travels(column, direction)).map(({ property }) => property);
  const names = [
    ...columns.filter((name) => !needsExposing || exposed.includes(name)),
    ...(direction === 'output' ? exposed.filter((name) => !byName.has(name)) : []),
  ];
  return [...new Set(names)]
    .filter((name) => !excluded.includes(name))
    .map((name) => {
      const { name: key = name, groups = [], since, until } = storage?.findExposeMetadata(target, name)?.options ?? {};
      const transforms = direction === 'output' ? storage?.findTransformMetadatas(target, name, way) : undefined;
      return {
        key,
        name,
        column: byName.get(name),
        isConditional: groups.length > 0 || since !== undefined || until !== undefined,
        isTransformed: transforms?.some((transform) => !isOwnTransform(transform)) ?? false,
      };
    });
}

/** Whether input without this column is refused. A hook or an initializer may still supply a required one. */
export function isRequiredInput(shape: EntityShape, { required, property }: Property): boolean {
  return required && shape.beforeInsert.length === 0 && shape.instantiate()[property] === undefined;
}

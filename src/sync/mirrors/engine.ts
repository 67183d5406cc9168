import { DefinitionError, type EntityMetadata } from '../../index';
import { collapse, insertOnce, replace, type EngineRule } from './engine-rules';

type Role = 'version' | 'isDeleted' | 'sign';

const ROLES: Record<Role, { types: RegExp; example: string }> = {
  version: { types: /^U?Int(32|64|128|256)$/, example: '@Column(t.UInt64) version!: bigint' },
  isDeleted: { types: /^(UInt8|Bool)$/, example: '@Column(t.UInt8) isDeleted!: number' },
  sign: { types: /^Int8$/, example: '@Column(t.Int8) sign!: number' },
};

/** How the sync writes an entity's engine. */
export interface SyncedEngine {
  readonly rule: EngineRule;
  /** The properties that the sync fills. */
  readonly filled: readonly string[];
}

/** Throws, with the fix, for an entity that the sync could not keep right. */
export function syncedEngine(metadata: EntityMetadata): SyncedEngine {
  const { name, engine, columns } = metadata;
  const placement = [...new Set([...metadata.sortingProperties, ...metadata.partitionProperties])];
  const filled: string[] = [];

  const propertyFor = (role: Role): string => {
    const { types, example } = ROLES[role];
    const column = columns.find(({ property }) => property === engine?.options[role]);
    if (!column) {
      throw new DefinitionError(
        `${name} has no ${role} column, which the sync needs for a ${engine?.name}. ` +
          `Add ${example}, and ${role}: '${role}' to the options of @Engine.`,
      );
    }
    if (!types.test(column.typeName) || !column.insertable) {
      throw new DefinitionError(
        `${name}.${column.property} cannot be the ${role} column, which the sync fills itself. ` +
          `Give that role to a plain column such as ${example}.`,
      );
    }
    // VersionedCollapsingMergeTree sorts by its version in any case.
    if (placement.includes(column.property) && !(role === 'version' && filled.length > 0)) {
      throw new DefinitionError(
        `${name}.${column.property} is the ${role} column. Take it out of orderBy and partitionBy.`,
      );
    }
    filled.push(column.property);
    return column.property;
  };

  const inserted = columns.filter(({ insertable }) => insertable).map(({ property }) => property);
  const rules: Partial<Record<string, () => EngineRule>> = {
    MergeTree: () => insertOnce,
    ReplacingMergeTree: () => replace(propertyFor('version'), propertyFor('isDeleted'), placement),
    CollapsingMergeTree: () => collapse(propertyFor('sign'), undefined, inserted),
    VersionedCollapsingMergeTree: () => collapse(propertyFor('sign'), propertyFor('version'), inserted),
  };
  const rule = rules[engine?.name.replace(/^Replicated/, '') ?? '']?.();
  if (!rule) {
    throw new DefinitionError(
      `${name} has ${engine ? `the engine ${engine.name}` : 'no engine'}, which the sync cannot keep in step. ` +
        `Use one of ${Object.keys(rules).join(', ')}.`,
    );
  }
  return { rule, filled };
}

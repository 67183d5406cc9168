import { ValidationError } from '../../errors/errors';
import { show } from '../../errors/refusal';
import { refuseInsideScope } from '../../metadata/scopes';
import { queryFrom } from '../../query/builder/query-builder';
import { QUERY_OPTIONS, type QueryEnvironment, type QueryOptions } from '../../query/builder/query-state';
import type { Where } from '../../query/find/where';
import type { EntityClass } from '../../sql/expressions/nodes';
import { checkOptions } from '../../sql/statements/ordering';
import { bindPart, SystemPart } from './system-part';

/** Which parts `getParts` gives. */
export interface PartsOptions extends QueryOptions {
  /** Only the parts of this entity's table, from where it is written. */
  readonly entity?: EntityClass;
  /** Only the active parts, or only the others. Default: both. */
  readonly active?: boolean;
  readonly where?: Where<SystemPart>;
}

export async function getParts(environment: QueryEnvironment, options: PartsOptions = {}): Promise<SystemPart[]> {
  refuseInsideScope('list parts');
  checkOptions('the options of getParts', options, ['entity', 'active', 'where', ...QUERY_OPTIONS]);
  const { entity: target, active, where, using, hints, ...runOptions } = options;
  if (target !== undefined && typeof target !== 'function') {
    throw new ValidationError(`entity must be an entity class, not ${show(target)}.`);
  }
  const entity = target && environment.catalog.get(target);
  const connection = environment.connections.forWrite({ entity, using, hints });
  let query = queryFrom<SystemPart>(environment, SystemPart, { ...runOptions, using: connection.alias })
    .where({ database: entity?.database ?? connection.database })
    .orderBy('table')
    .orderBy('partitionId')
    .orderBy('minBlockNumber')
    .orderBy('name');
  if (entity) query = query.where({ table: entity.tableName });
  if (active !== undefined) query = query.where({ active });
  const parts = await (where === undefined ? query : query.where(where)).getMany();
  for (const part of parts) bindPart(part, connection);
  return parts;
}

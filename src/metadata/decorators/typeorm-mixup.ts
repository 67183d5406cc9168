import { DefinitionError } from '../../errors/errors';
import type { EntityClass } from '../../sql/expressions/nodes';
import { isFieldType } from '../../types/custom/custom';

interface Entry {
  readonly target: unknown;
  readonly propertyName?: string;
  readonly options?: unknown;
}

/** Where TypeORM keeps what its decorators said. */
type Storage = Partial<Record<'tables' | 'columns' | 'indices' | 'checks', readonly Entry[]>>;

/**
 * An editor's auto-import easily picks TypeORM's decorator of the same name, and the column would then be missing
 * without a word. A class that is a TypeORM entity too may have columns of either kind.
 */
export function refuseTypeOrmDecorators(target: EntityClass, isColumn: (property: string) => boolean): void {
  const storage = (globalThis as { typeormMetadataArgsStorage?: Storage }).typeormMetadataArgsStorage;
  if (storage === undefined) return;
  const own = (entries: readonly Entry[] = []): Entry[] => entries.filter((entry) => entry.target === target);
  const isShared = storage.tables?.some(
    (table) => table.target === target || (table.target as EntityClass | undefined)?.prototype instanceof target,
  );
  const column = own(storage.columns).find(
    ({ propertyName = '', options }) => isFieldType(options) || !(isShared || isColumn(propertyName)),
  );
  const mixUp = (subject: string, name: string): DefinitionError =>
    new DefinitionError(`${subject} has TypeORM's @${name}. Import ${name} from 'colonnade-orm', not from 'typeorm'.`);
  if (column) throw mixUp(`${target.name}.${column.propertyName}`, 'Column');
  if (isShared || own(storage.columns).length > 0) return;
  if (own(storage.indices).length > 0) throw mixUp(target.name, 'Index');
  if (own(storage.checks).length > 0) throw mixUp(target.name, 'Check');
}

import { DefinitionError } from '../../errors/errors';
import type { EntityMetadata } from '../../metadata/entity-metadata';
import { ownDeclarations } from '../../metadata/decorators/registry';
import type { TableOptions } from '../../metadata/decorators/table';
import { checkName } from '../../metadata/naming';
import type { QueryEnvironment } from '../../query/builder/query-state';
import { isMergeTree, type ColumnDefinition, type Definition } from '../definition/definition';
import { createSql } from '../definition/ddl';
import { placeholdersIn } from '../definition/parameters';
import { declareColumn } from './columns';
import { Declaration, type Destination } from './declaration';
import { declareDictionary } from './dictionary';
import { declareElements } from './elements';
import { objectDeclarationOf } from '../../metadata/object-declaration';
import type { ObjectDeclaration } from './decorators';
import { declareStorage } from './storage';
import { declareView } from './view';

function columnsOf(declaration: Declaration): ColumnDefinition[] {
  return declaration.entity.columns.flatMap((column) => declareColumn(declaration, column));
}

function declareTable(declaration: Declaration): Pick<Definition, 'columns' | 'elements' | 'storage'> {
  const { name, engine, target } = declaration.entity;
  if (engine === undefined) {
    throw new DefinitionError(`${name} has no engine. Add @Engine('MergeTree', { orderBy: [...] }) above the class.`);
  }
  const storage = declareStorage(declaration, engine);
  for (const option of ['statistics', 'columnSettings'] as const) {
    for (const property of Object.keys(engine.options[option] ?? {})) declaration.column(option, property);
  }
  const columns = columnsOf(declaration);
  if (isMergeTree(storage.engine)) {
    return { storage, columns, elements: declareElements(declaration, ['INDEX', 'CONSTRAINT', 'PROJECTION']) };
  }
  const expiring = ownDeclarations(target).find(
    ({ kind, name }) => kind === 'Column' && declaration.entity.column(name)?.options.ttl !== undefined,
  );
  if (expiring) declaration.fail(`ttl of ${expiring.name} needs a MergeTree engine. Remove it, or change the engine.`);
  return {
    storage,
    columns: columns.map((column) => ({ ...column, ttl: undefined })),
    elements: declareElements(declaration, ['CONSTRAINT']),
  };
}

/** An object that stores no rows has no use for the expressions, codecs and TTLs of a class that it extends. */
function bareColumnsOf(declaration: Declaration): ColumnDefinition[] {
  const { target, columns } = declaration.entity;
  const own = new Set(ownDeclarations(target).flatMap(({ kind, name }) => (kind === 'Column' ? [name] : [])));
  return columns.flatMap((column) => {
    const declared = declareColumn(declaration, column);
    if (own.has(column.property)) return declared;
    return column.kind === 'ephemeral' ? [] : declared.map(({ name, type, comment }) => ({ name, type, comment }));
  });
}

function declareObject(declaration: Declaration): Omit<Definition, 'name'> {
  const { entity } = declaration;
  const object = objectDeclarationOf<ObjectDeclaration>(entity);
  if (object === undefined) return { kind: 'TABLE', ...declareTable(declaration) };
  const keepsRows = object.kind === 'materializedView' && object.to === undefined;
  if (keepsRows && entity.engine === undefined) {
    declaration.fail('a materialized view needs a place for its rows. Give it the option to, or an @Engine.');
  }
  if (keepsRows)
    return { kind: 'MATERIALIZED VIEW', ...declareTable(declaration), view: declareView(declaration, object) };
  if (ownDeclarations(entity.target).some(({ kind }) => kind === 'Engine')) {
    declaration.fail('it keeps no rows of its own, so it has no use for an @Engine. Remove that.');
  }
  const [columns, elements] = [bareColumnsOf(declaration), declareElements(declaration, [])];
  if (object.kind === 'dictionary')
    return { kind: 'DICTIONARY', elements, ...declareDictionary(declaration, object, columns) };
  const kind = object.kind === 'view' ? 'VIEW' : 'MATERIALIZED VIEW';
  const view = declareView(declaration, object);
  // The server works out the columns of a view with parameters on each read, and stores none.
  return { kind, columns: placeholdersIn(view.query).length > 0 ? [] : columns, elements, view };
}

/** An old server goes without what only speeds it up or describes it. What changes its rows cannot be left out. */
function forOldServer(declaration: Declaration, definition: Definition): Definition {
  const { columns, elements, storage, view, kind } = definition;
  const missing = [
    (storage?.ttl ?? columns.find(({ ttl }) => ttl)) && 'TTL',
    elements.some(({ body }) => body.startsWith('CHECK ')) && 'constraints',
    columns.some(({ defaultKind }) => defaultKind === 'EPHEMERAL') && 'ephemeral columns',
    kind === 'DICTIONARY' && 'CREATE DICTIONARY',
    view?.refresh && 'refreshable views',
    view?.security && 'SQL SECURITY',
  ].find(Boolean);
  if (missing) {
    declaration.fail(`ClickHouse ${declaration.destination.features.version} has no ${missing}. Upgrade the server.`);
  }
  return {
    ...definition,
    columns: columns.map((column) => ({ ...column, codec: undefined, statistics: undefined, settings: undefined })),
    elements: [],
    comment: undefined,
  };
}

/** The class's own `@Table`. A subclass has another table, and inherits no name. */
function ownTableOptions({ target }: EntityMetadata): TableOptions {
  return ownDeclarations(target).find(({ kind }) => kind === 'Table')?.options ?? {};
}

/** Whether a table is named after a class whose name a minifier seems to have chosen. */
export function hasMinifiedName(entity: EntityMetadata): boolean {
  return ownTableOptions(entity).name === undefined && /^(.{0,2}|_.*|.*\$.*|[a-z]\w{2})$/.test(entity.name);
}

/** A definition with its keys, and a query that runs whole, spelled as queries are, so that those can use them. */
function asQueries(declaration: Declaration, definition: Definition): Definition {
  const { kind, storage, view } = definition;
  const runsWhole = kind === 'VIEW' || view?.refresh !== undefined;
  if (!runsWhole && !isMergeTree(storage?.engine)) return definition;
  const other = declareObject(declaration.asQueries());
  const { orderBy, primaryKey, partitionBy, sampleBy } = other.storage ?? {};
  const respelled = {
    ...definition,
    storage: storage && { ...storage, orderBy, primaryKey, partitionBy, sampleBy },
    view: runsWhole ? other.view : view,
  };
  return createSql(respelled) === createSql(definition) ? definition : { ...respelled, asWritten: definition };
}

/** What an entity declares, for one server. Throws a DefinitionError for a declaration that is wrong. */
export function declare(entity: EntityMetadata, environment: QueryEnvironment, destination: Destination): Definition {
  const declaration = new Declaration(entity, environment, destination);
  const { renamedFrom } = ownTableOptions(entity);
  const definition: Definition = {
    ...declaration.name,
    renamedFrom: renamedFrom === undefined ? undefined : checkName(`renamedFrom of ${entity.name}`, renamedFrom),
    comment: declaration.text('comment', entity.comment),
    ...declareObject(declaration),
  };
  const isModern = destination.features.has('modernDdl');
  return asQueries(declaration, isModern ? definition : forOldServer(declaration, definition));
}

import { selectText, type PostgresQueryable } from '../../postgres/pool';
import { quoteTable } from '../../postgres/quoting';
import type { PostgresTable } from './reference';

export interface CatalogueColumn {
  readonly name: string;
  /** Its type as it was declared, such as `numeric(12,2)[]`. */
  readonly declared: string;
  /** Its type without a length, for a cast that must not cut a value. */
  readonly castType: string;
  readonly isArray: boolean;
  /** The name of the type of its values, or of their items, beneath any domains. */
  readonly base: string;
  /** That type's `typtype`: `e` for an enum, `c` for a composite. */
  readonly category: string;
  /** The modifier of that type, or -1. */
  readonly modifier: number;
  readonly labels: readonly string[] | null;
}

export interface ForeignKey {
  readonly columns: readonly string[];
  /** The oid of the table that it refers to. */
  readonly target: string;
  readonly targetColumns: readonly string[];
}

/** A table as the catalogue describes it. */
export interface CatalogueTable {
  readonly oid: string;
  readonly isTable: boolean;
  readonly columns: readonly CatalogueColumn[];
  /** Its unique indexes on plain columns, with the primary key first. */
  readonly uniques: readonly { readonly columns: readonly string[]; readonly hasNulls: boolean }[];
  readonly foreignKeys: readonly ForeignKey[];
}

const namesOf = (numbers: string, table: string): string =>
  `ARRAY(SELECT attname FROM unnest(${numbers}) WITH ORDINALITY AS listed(number, place)
    JOIN pg_attribute ON attrelid = ${table} AND attnum = number ORDER BY place)`;

const KEY_NUMBERS = '(indkey::int2[])[0:indnkeyatts - 1]';

const QUERY = `WITH RECURSIVE peeled(number, type, modifier, is_array, depth) AS (
    SELECT attnum, atttypid, atttypmod, false, 0 FROM pg_attribute
    WHERE attrelid = to_regclass($1) AND attnum > 0 AND NOT attisdropped
    UNION ALL
    SELECT number, CASE typtype WHEN 'd' THEN typbasetype ELSE typelem END, greatest(modifier, typtypmod),
      is_array OR typtype <> 'd', depth + 1
    FROM peeled JOIN pg_type ON pg_type.oid = type WHERE typtype = 'd' OR (typcategory = 'A' AND typelem <> 0))
  SELECT json_build_object('oid', pg_class.oid::text, 'isTable', relkind IN ('r', 'p'),
    'columns', ARRAY(SELECT json_build_object('name', attname, 'declared', format_type(atttypid, atttypmod),
        'castType', format_type(CASE WHEN is_array THEN atttypid ELSE type END, -1), 'isArray', is_array,
        'base', typname, 'category', typtype, 'modifier', modifier,
        'labels', (SELECT json_agg(enumlabel ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = type))
      FROM (SELECT DISTINCT ON (number) * FROM peeled ORDER BY number, depth DESC) AS deepest
      JOIN pg_attribute ON attrelid = pg_class.oid AND attnum = number JOIN pg_type ON pg_type.oid = type ORDER BY number),
    'uniques', ARRAY(SELECT json_build_object('columns', ${namesOf(KEY_NUMBERS, 'indrelid')},
        'hasNulls', EXISTS (SELECT FROM pg_attribute WHERE attrelid = indrelid AND attnum = ANY(${KEY_NUMBERS}) AND NOT attnotnull))
      FROM pg_index WHERE indrelid = pg_class.oid AND indisunique AND indisvalid AND indpred IS NULL AND indexprs IS NULL
      ORDER BY indisprimary DESC, indexrelid),
    'foreignKeys', ARRAY(SELECT json_build_object('columns', ${namesOf('conkey', 'conrelid')}, 'target', confrelid::text,
        'targetColumns', ${namesOf('confkey', 'confrelid')})
      FROM pg_constraint WHERE conrelid = pg_class.oid AND contype = 'f' ORDER BY conname))::text AS found
  FROM pg_class WHERE pg_class.oid = to_regclass($1)`;

export const quoted = ({ schema, name }: PostgresTable): string => quoteTable({ schema, table: name });

export async function describeTable(
  client: PostgresQueryable,
  table: PostgresTable,
): Promise<CatalogueTable | undefined> {
  const row = (await selectText(client, QUERY, [quoted(table)])).at(0);
  return row && (JSON.parse(row.found) as CatalogueTable);
}

/** The primary key, else the first unique index whose columns cannot be null. */
export function keyOf({ uniques }: CatalogueTable): readonly string[] {
  return uniques.find(({ hasNulls }) => !hasNulls)?.columns ?? [];
}

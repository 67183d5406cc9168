export const quoteName = (name: string): string => `"${name.replaceAll('"', '""')}"`;

export const quoteText = (text: string): string => `E'${text.replaceAll('\\', '\\\\').replaceAll("'", "''")}'`;

/** Quotes a function's body with a tag that no name inside it holds. */
export function quoteBody(body: string): string {
  let tag = '$body$';
  while (body.includes(tag)) tag = `${tag.slice(0, -1)}_$`;
  return `${tag}\n${body}\n${tag}`;
}

/** A table without a schema is found through the connection's search path. */
export function quoteTable({ schema, table }: { readonly schema?: string; readonly table: string }): string {
  return schema ? `${quoteName(schema)}.${quoteName(table)}` : quoteName(table);
}

let captures = 0;

/** Extra result columns that carry the keys of the rows which a statement changed. */
export class ReturnedKeys {
  /** Several captures may add their columns to one statement. */
  private readonly prefix = `colonnade_key_${captures++}_`;

  /** The list for a RETURNING or a SELECT. */
  selection(quotedColumns: readonly string[]): string[] {
    return quotedColumns.map((column, part) => `${column} AS ${this.prefix}${part}`);
  }

  /** Takes the driver's values out of the rows, which are left as the application asked for them. */
  take(rows: Record<string, unknown>[], parts: number): unknown[][] {
    const names = Array.from({ length: parts }, (_, part) => `${this.prefix}${part}`);
    const keys = rows.map((row) => names.map((name) => row[name]));
    for (const row of rows) for (const name of names) delete row[name];
    if (rows.length > 0 && Object.keys(rows[0]).length === 0) rows.length = 0;
    return keys;
  }
}

const LITERAL = /'(?:[^'\\]|\\.)*'|`(?:[^`\\]|\\.)*`|"(?:[^"\\]|\\.)*"/gs;
const HARMLESS =
  /^(CREATE(?!\s+OR\s+REPLACE\s+(TABLE|MATERIALIZED)\b)|INSERT|SELECT|WITH|RENAME|EXCHANGE|ATTACH|DETACH|SYSTEM\s+(FLUSH|RELOAD|SYNC|START|STOP|REFRESH|WAIT)|GRANT|REVOKE|DROP\s+(DICTIONARY|FUNCTION|INDEX))\b/i;
const LOSING_ALTER =
  /\b(DROP\s+(COLUMN|PART|PARTITION|DETACHED)|CLEAR\s+COLUMN|DELETE|UPDATE|MODIFY\s+(COLUMN|TTL)|ALTER\s+COLUMN|MATERIALIZE\s+(COLUMN|TTL)|REPLACE\s+PARTITION)\b/i;

/** Whether a statement can remove or overwrite stored values. One of a kind that is not known here can. */
export function canLoseData(sql: string): boolean {
  const words = sql.replace(LITERAL, "''").trimStart();
  return /^ALTER\b/i.test(words) ? LOSING_ALTER.test(words) : !HARMLESS.test(words);
}

import { isSignificant, tokenize } from '../../sql/statements/lexer';
import { quoteName } from '../../types/names/quoting';

const OBJECT = '(?:TABLE|(?:MATERIALIZED |LIVE |WINDOW )?VIEW|DICTIONARY|DATABASE|FUNCTION|NAMED COLLECTION)';
const CONDITION = '(?:IF (?:NOT )?EXISTS )?(?:IF EMPTY )?';
const NAME = String.raw`\S+ (?:\. \S+ )?`;
const INDEX = String.raw`(?:CREATE|DROP) (?:UNIQUE )?INDEX ${CONDITION}\S+ ON`;
const ACCESS = '(?:USER|ROLE|QUOTA|(?:SETTINGS )?PROFILE|(?:ROW )?POLICY)';

/** Each matches the words of a statement up to the place of `ON CLUSTER`. */
const HEADS = [
  `(?:CREATE OR REPLACE|CREATE|REPLACE|ATTACH|UNDROP) ${OBJECT} ${CONDITION}${NAME}(?:UUID \\? )?`,
  `(?:DROP|DETACH) ${OBJECT} ${CONDITION}${NAME}(?:, ${NAME})*`,
  `(?:ALTER|OPTIMIZE) ${OBJECT} ${CONDITION}${NAME}`,
  `TRUNCATE (?!TEMPORARY )(?:ALL )?(?:TABLES FROM |TABLE |DATABASE )?${CONDITION}${NAME}`,
  `(?:DELETE FROM|UPDATE|${INDEX}) ${NAME}`,
  `RENAME (?:${OBJECT} )?${CONDITION}${NAME}TO ${NAME}(?:, ${CONDITION}${NAME}TO ${NAME})*`,
  `EXCHANGE (?:TABLES|DICTIONARIES) ${NAME}AND ${NAME}(?:, ${NAME}AND ${NAME})*`,
  `(?:CREATE OR REPLACE|CREATE|ALTER) ${ACCESS} (?:OR REPLACE )?${CONDITION}\\S+ (?:RENAME TO \\S+ )?(?:, \\S+ )*`,
  `DROP ${ACCESS} .*`,
  '(?:GRANT|REVOKE) ',
  `SYSTEM FLUSH DISTRIBUTED ${NAME}`,
].map((head) => new RegExp(`^${head}`));

/** Adds `ON CLUSTER` to a statement that takes it and does not have it. Others come back as they are. */
export function onCluster(text: string, cluster: string | undefined): string {
  if (cluster === undefined || /^\s*(INSERT|SELECT)\b/i.test(text)) return text;
  const tokens = tokenize(text).filter((token) => isSignificant(token) && token.text !== ';');
  const words = tokens.map((token) => (token.kind === 'string' || token.kind === 'name' ? '?' : token.text));
  const outline = `${words.join(' ').toUpperCase()} `;
  // In `JOIN b ON cluster = …` a column comes after ON, and no cluster's name.
  if (/ ON CLUSTER [\w?]/.test(outline)) return text;
  const head = HEADS.map((pattern) => pattern.exec(outline)?.[0]).find((match) => match !== undefined);
  if (head === undefined) return text;
  const last = tokens[head.split(' ').length - 2];
  const at = last.start + last.text.length;
  return `${text.slice(0, at)} ON CLUSTER ${quoteName(cluster)}${text.slice(at)}`;
}

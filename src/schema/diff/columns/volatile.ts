import type { ColumnDefinition, Definition } from '../../definition/definition';
import { isParenthesized, namesInSql, piecesOf, type Piece } from '../../definition/tokens';

/** The functions with arguments whose result depends on more than those. */
const VOLATILE =
  /^(now|rand|generate|dict|joinGet|array(Partial)?Shuffle$|arrayRandomSample$|fuzzBits$|dateTimeToUUIDv7$|get(Setting|Macro|Server|MergeTreeSetting|ClientHTTPHeader)|file|running|neighbor$|UTC_?timestamp$|current|localtime)/i;
/** The functions without arguments that are constants. Any other gives the time, chance or the server's state. */
const CONSTANT = /^(pi|e|tuple|array|map|emptyArray\w+)$/i;
const BARE = /^(current_(timestamp|date|user)|localtime(stamp)?)$/i;

function callsVolatile(pieces: readonly Piece[]): boolean {
  return pieces.some((piece, at) => {
    if (piece.inner) return callsVolatile(piece.inner);
    const args = pieces[at + 1];
    if (piece.kind !== 'word') return false;
    if (!isParenthesized(args)) return BARE.test(piece.text);
    return args.inner.length === 0 ? !CONSTANT.test(piece.text) : VOLATILE.test(piece.text);
  });
}

/** Whether a column's expression can give another value for the same row, itself or through the aliases that it reads. */
export function isVolatile({ name, expression }: ColumnDefinition, table: Pick<Definition, 'columns'>): boolean {
  const names = namesInSql(expression);
  const columns = table.columns.filter((other) => other.name !== name);
  const aliases = columns.filter((other) => other.defaultKind === 'ALIAS' && names.includes(other.name));
  return callsVolatile(piecesOf(expression ?? '')) || aliases.some((alias) => isVolatile(alias, { columns }));
}

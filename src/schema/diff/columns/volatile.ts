import { quoteString } from '../../../types/names/quoting';
import { columnSql } from '../../definition/ddl';
import { isMergeTree, isStored, labelOf, type ColumnDefinition, type Definition } from '../../definition/definition';
import { replaceColumns } from '../../definition/localize';
import { isParenthesized, namesInSql, piecesOf, type Piece } from '../../definition/tokens';
import { alter, type Change, type Comparison } from '../change';
import { inDependencyOrder } from '../dependants/order';
import { materialize, zeroDefault } from './materialize-defaults';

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

/** An expression with the defaults of the ephemeral columns that it reads, which is what they are for stored rows. */
function withoutEphemerals(sql: string, { columns }: Pick<Definition, 'columns'>): string {
  return replaceColumns(sql, (name) => {
    const input = columns.find((column) => column.name === name && column.defaultKind === 'EPHEMERAL');
    if (input === undefined) return undefined;
    const others = { columns: columns.filter((column) => column !== input) };
    const value = withoutEphemerals(input.expression ?? zeroDefault(input.type).expression!, others);
    return `CAST(${value}, ${quoteString(input.type)})`;
  });
}

/** Rows from before a column was added compute its default on each read. These steps give each row one value. */
export function volatileWrites(
  added: readonly ColumnDefinition[],
  { from: table, to, destination }: Comparison,
): Change[] {
  if (!isMergeTree(table.storage?.engine)) return [];
  const usedBy = ({ expression }: ColumnDefinition): string[] => namesInSql(expression);
  return inDependencyOrder(added, ({ name }) => name, usedBy)
    .filter((column) => isStored(column) && isVolatile(column, to))
    .filter(({ defaultKind }) => destination.features.has('modernDdl') || defaultKind === 'DEFAULT')
    .flatMap(({ name, type, defaultKind, expression }) => {
      const write = materialize(name, table, destination);
      // A mutation that reads an ephemeral column would stick.
      const stored = withoutEphemerals(expression!, to);
      const define = (sql: string, description: string): Change =>
        alter(table, `MODIFY COLUMN ${columnSql({ name, type, defaultKind, expression: sql })}`, description);
      const label = `${labelOf(table)}.${name}`;
      if (stored === expression) return [write];
      return [
        define(stored, `Compute ${label} without its ephemeral inputs`),
        write,
        define(expression!, `Restore the default of ${label}`),
      ];
    });
}

import { DefinitionError } from '../../../errors/errors';
import { parseType } from '../../../types/names/parse-type';
import { piecesOf, splitList, textOf, valueOf, type Piece } from '../../definition/tokens';

const KEEPS_ARGUMENTS = ['AggregateFunction', 'SimpleAggregateFunction', 'JSON'];
const DEFAULT_LIMITS = ['max_dynamic_paths = 1024', 'max_dynamic_types = 32', 'max_types = 32'];

function respelled(text: string): string {
  try {
    return parseType(text).name;
  } catch (error) {
    if (error instanceof DefinitionError) return text;
    throw error;
  }
}

function spell(pieces: readonly Piece[]): string {
  const words: string[] = [];
  for (const [at, piece] of pieces.entries()) {
    if (piece.inner === undefined) {
      words.push(piece.kind === 'name' ? valueOf(piece) : piece.text);
      continue;
    }
    const family = pieces[at - 1]?.text;
    let args = splitList(piece.inner).map((arg) => {
      if (!KEEPS_ARGUMENTS.includes(family)) return spell(arg);
      // parseType leaves these arguments as they were written. A type, where there is one, comes last.
      const start = arg.length - (arg.at(-1)?.inner ? 2 : 1);
      return spell([...arg.slice(0, start), ...piecesOf(respelled(textOf(arg.slice(start))))]);
    });
    // The server adds the version of an aggregate's state, and sorts a JSON's parameters.
    if (family === 'AggregateFunction' && /^\d+$/.test(args[0])) args = args.slice(1);
    if (family?.endsWith('AggregateFunction'))
      args = args.map((arg, index) => (index === 0 ? arg.replace(/^\w+/, (name) => name.toLowerCase()) : arg));
    if (family === 'JSON' || family === 'Dynamic') args = args.filter((arg) => !DEFAULT_LIMITS.includes(arg)).sort();
    if (args.length > 0) words.push(`(${args.join(', ')})`);
  }
  return words.join(' ');
}

/** Text that is equal for two names of one type. It is for comparing, and is not SQL. */
export function canonicalType(name: string): string {
  return spell(piecesOf(respelled(name)));
}

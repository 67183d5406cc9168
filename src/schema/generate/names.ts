/** What generated files import or mention, and so no class may be called. */
const TAKEN_CLASSES = [
  ...['Assume', 'Check', 'Column', 'Dictionary', 'Engine', 'Index', 'MaterializedView', 'Projection', 'Table', 'View'],
  ...['Array', 'Date', 'Error', 'Function', 'Map', 'Object', 'Promise', 'Record', 'Reflect', 'Symbol', 'TypeError'],
  ...['Set', 'String', 'WeakMap'],
];
const TAKEN_PROPERTIES = [...Object.getOwnPropertyNames(Object.prototype), 'toJSON', 'then'];
/** Windows keeps all but the first for devices. */
const TAKEN_FILE = /^(index|con|prn|aux|nul|com\d|lpt\d)$/;
const LONGEST_FILE = 60;

function wordsOf(name: string): string[] {
  const spaced = name.normalize('NFC').replace(/(?<=[\p{Ll}\d])(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll})/gu, ' ');
  // Compilers for older targets know no identifier beyond the basic plane.
  return (spaced.replace(/[\u{10000}-\u{10ffff}]/gu, ' ').match(/[\p{Ll}\p{Lu}\p{Lo}\d]+/gu) ?? []).map((word) =>
    word.toLowerCase(),
  );
}

const capitalized = (word: string): string => word[0].toUpperCase() + word.slice(1);

/** Gives out names that differ from all that it gave before. */
function namer(make: (words: string[]) => string, separator: string): (name: string) => string {
  const given = new Set<string>();
  return (name) => {
    const base = make(wordsOf(name));
    let unique = base;
    for (let count = 2; given.has(unique); count++) unique = `${base}${separator}${count}`;
    given.add(unique);
    return unique;
  };
}

export function classNamer(): (table: string) => string {
  return namer((words) => {
    const name = words.map(capitalized).join('');
    if (!/^\p{L}/u.test(name)) return `Table${name || 'Row'}`;
    return TAKEN_CLASSES.includes(name) ? `${name}Row` : name;
  }, '');
}

export function propertyNamer(): (column: string) => string {
  return namer(([first = 'column', ...rest]) => {
    const name = first + rest.map(capitalized).join('');
    return /^\d/.test(name) ? `_${name}` : TAKEN_PROPERTIES.includes(name) ? `${name}_` : name;
  }, '');
}

export function fileNamer(): (table: string) => string {
  return namer((words) => {
    const name = words.join('-').slice(0, LONGEST_FILE) || 'table';
    return TAKEN_FILE.test(name) ? `${name}-table` : name;
  }, '-');
}

// Other tools keep a migration's way up and its way down in one file, and part them with comments.
import { MigrationError } from '../../errors/errors';
import { splitStatements, type Marker, type SourceStatement } from './statements';

/** A statement of a file, with the placeholder in it that another tool would have filled. */
export type FileStatement = SourceStatement & { readonly placeholder?: string };

export interface Sections {
  readonly up: readonly FileStatement[];
  /** Absent where no marker starts one. */
  readonly down?: readonly FileStatement[];
}

/** As Flyway and MyBatis write them. */
const NAMED_PLACEHOLDER = /\$\{[\w.:-]+\}/;

const MARKERS: readonly [comment: RegExp, marker: Marker][] = [
  // goose and sql-migrate
  [/^--\s*\+(goose|migrate)\s+up\b/i, { section: 'up' }],
  [/^--\s*\+(goose|migrate)\s+down\b/i, { section: 'down' }],
  [/^--\s*\+(goose|migrate)\s+statement(begin|end)\b/i, {}],
  [/^--\s*\+goose\s+envsub\w*\s+on\b/i, { placeholder: /\$\{[^{}]*\}|\$[A-Z_]\w*/ }],
  [/^--\s*\+goose\s+envsub\w*\s+off\b/i, { placeholder: null }],
  // dbmate
  [/^--\s*migrate:\s*up\b/i, { section: 'up' }],
  [/^--\s*migrate:\s*down\b/i, { section: 'down' }],
  // tern
  [/^-+\s*create above \/ drop below\s*-/i, { section: 'down' }],
  // MyBatis
  [/^--\s*\/\/.*@UNDO\b/i, { section: 'down' }],
  // node-pg-migrate, which takes any comment that starts with these words
  [/^--[\s-]*up\s+migration[\s\p{P}=]*$/iu, { section: 'up' }],
  [/^--[\s-]*down\s+migration[\s\p{P}=]*$/iu, { section: 'down' }],
  [/^--[\s-]*up\s+migration/i, { section: 'up', isDoubtful: true }],
  [/^--[\s-]*down\s+migration/i, { section: 'down', isDoubtful: true }],
];

/** Markers are short, and a pattern must not be slow on a comment that is not. */
const LONGEST_MARKER = 200;

function markerIn(comment: string): Marker | undefined {
  // Text that was copied from a web page has no-break and zero-width spaces.
  const text = comment
    .slice(0, LONGEST_MARKER)
    .replace(/\p{Cf}/gu, '')
    .replace(/\s+/g, ' ');
  return MARKERS.find(([pattern]) => pattern.test(text))?.[1];
}

/** The placeholders of the tool that wrote a file, where its markers tell. */
function placeholderOf(source: string): RegExp | undefined {
  if (/^[ \t]*--[ \t]*\/\/.{0,100}@UNDO\b/im.test(source)) return NAMED_PLACEHOLDER;
  return /create\sabove\s\/\sdrop\sbelow/.test(source) ? /\{\{\s*(\.\w+|env |template )[^{}]*\}\}/ : undefined;
}

/** Parts a file's statements at its markers. Those before any marker belong to the way up. */
export function splitSections(source: string, place: (line: number) => string, isFlyway = false): Sections {
  const statements = splitStatements(source, place, markerIn);
  const hasUpMarker = statements.some(({ markers }) => markers.some(({ section }) => section === 'up'));
  const sections: { up: FileStatement[]; down?: FileStatement[] } = { up: [] };
  let current = sections.up;
  let pattern = isFlyway ? NAMED_PLACEHOLDER : placeholderOf(source);
  let doubtfulLine: number | undefined;
  for (const statement of statements) {
    for (const { section, isDoubtful, placeholder, line } of statement.markers) {
      if (placeholder !== undefined) pattern = placeholder ?? undefined;
      if (section === undefined) continue;
      doubtfulLine = section === 'down' && isDoubtful && !hasUpMarker ? line : undefined;
      if (doubtfulLine === undefined) current = sections[section] ??= [];
    }
    if (doubtfulLine !== undefined && /^(DROP|TRUNCATE|DELETE)\b|^ALTER\b.*\b(DROP|DELETE)\b/is.test(statement.text)) {
      throw new MigrationError(
        `${place(doubtfulLine)}: this comment may or may not start the way down, and a statement after it removes data. ` +
          'If it does, write just "-- Down Migration". If not, reword it.',
      );
    }
    current.push({ ...statement, placeholder: pattern?.exec(statement.text)?.[0] });
  }
  return sections;
}

/** A line of prose for a `--` comment, changed if it would be read as a marker. */
export function withoutMarker(line: string): string {
  return markerIn(`-- ${line}`) ? `(${line})` : line;
}

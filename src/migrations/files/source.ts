import { wrapSql } from '../../schema/definition/wrap';
import type { RoutedStep, SchemaPlan } from '../../schema/step';
import { FORMAT } from '../history/format';
import { withoutMarker } from './sections';

const LINE_WIDTH = 120;
/** Leaves room for the indentation and the quotes of a script. */
const SQL_WIDTH = 105;
const COMMENT_LINE = /\S.{0,110}(?=\s|$)|\S+/g;
const HINTS = {
  up: 'The steps that make the change.',
  down: 'The steps that undo it. With none, a revert only takes the migration out of the history.',
};

/** Characters that end a line or hide, in a comment or in a literal. */
const UNPRINTABLE = /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu;

function json(value: unknown): string {
  const escape = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return JSON.stringify(value).replace(UNPRINTABLE, (character) => character.split('').map(escape).join(''));
}

function literal(text: string): string {
  const quoted = json(text);
  return /['"]/.test(text) ? quoted : `'${quoted.slice(1, -1)}'`;
}

/** Descriptions hold names from the database, which must stay inside their comment. */
function comments({ description, explanation, destructive }: RoutedStep): string[] {
  const lines = [destructive ? `Can lose data: ${description}` : description, ...(explanation ? [explanation] : [])];
  const wrapped = lines.flatMap((line) => line.replace(UNPRINTABLE, ' ').match(COMMENT_LINE) ?? []);
  // In a SQL file, a comment that starts so is a directive.
  return wrapped.map((line) => withoutMarker(line.trim().replace(/^colonnade:/, 'colonnade')));
}

function scriptStep(step: RoutedStep): string[] {
  const fields = [
    `table: ${literal(step.table)}`,
    ...(step.replicated ? ['replicated: true'] : []),
    ...(step.isPartial ? [`aliases: [${step.aliases.map(literal).join(', ')}]`] : []),
  ];
  const options = `{ ${fields.join(', ')} }`;
  const lines = wrapSql(step.sql, SQL_WIDTH).split('\n').map(literal);
  const short = `op.sql(${lines[0]}, ${options}),`;
  const sql =
    lines.length === 1 ? [`${lines[0]},`] : ['[', ...lines.map((line) => `  ${line},`), String.raw`].join('\n'),`];
  const fits = lines.length === 1 && short.length + 4 <= LINE_WIDTH;
  const call = fits ? [short] : ['op.sql(', ...[...sql, `${options},`].map((line) => `  ${line}`), '),'];
  return [...comments(step).map((line) => `// ${line}`), ...call];
}

export function scriptSource(steps: SchemaPlan, isModule: boolean): string {
  const lists = (['up', 'down'] as const).flatMap((way) => {
    const example = way === 'up' ? ["// op.sql('ALTER TABLE $db.visits ADD COLUMN referrer String'),"] : [];
    const lines = steps[way].length > 0 ? steps[way].flatMap(scriptStep) : [`// ${HINTS[way]}`, ...example];
    return [`  ${way}: [`, ...lines.map((line) => `    ${line}`), '  ],'];
  });
  return [
    isModule
      ? "import { defineMigration, op } from 'colonnade-orm';"
      : "const { defineMigration, op } = require('colonnade-orm');",
    '',
    `${isModule ? 'export default' : 'module.exports ='} defineMigration({`,
    `  format: ${FORMAT},`,
    ...lists,
    '});',
    '',
  ].join('\n');
}

export function sqlSource(steps: readonly RoutedStep[], way: 'up' | 'down'): string {
  const statements = steps.map((step) => {
    const options = {
      table: step.table,
      replicated: step.replicated || undefined,
      aliases: step.isPartial ? step.aliases : undefined,
    };
    return [
      ...comments(step).map((line) => `-- ${line}`),
      `-- colonnade: ${json(options)}`,
      `${wrapSql(step.sql, SQL_WIDTH)};`,
    ].join('\n');
  });
  const body = statements.length > 0 ? statements : [`-- ${HINTS[way]}`];
  return `${[`-- colonnade: ${json({ format: FORMAT })}`, ...body].join('\n\n')}\n`;
}

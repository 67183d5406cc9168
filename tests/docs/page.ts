/** A fenced block. `line` is where its code starts in the page, from 1. */
export interface Block {
  language: string;
  flags: string[];
  code: string;
  line: number;
}

/** The file that a page's unmarked TypeScript blocks are joined into. */
export const PROGRAM = 'page-program.ts';

const FENCE = /^( *)(`{3,})([^`\n]*)\n([\s\S]*?)^ *\2 *$/gm;

export function blocksOf(markdown: string): Block[] {
  return [...markdown.matchAll(FENCE)].map(({ 1: indent, 3: info, 4: code, index }) => {
    const [language, ...flags] = info.trim().split(/\s+/);
    const line = markdown.slice(0, index).split('\n').length + 1;
    return { language, flags, code: code.replace(new RegExp(`^${indent}`, 'gm'), ''), line };
  });
}

/** The files that a page's examples make. TypeScript keeps the line it has in the page, so errors point there. */
export function exampleFiles(markdown: string): Record<string, string> {
  const files: Record<string, string> = {};
  for (const { language, flags, code, line } of blocksOf(markdown)) {
    const named = flags.find((flag) => flag.startsWith('file='))?.slice('file='.length);
    if (language === 'ts' || language === 'typescript') {
      const unknown = flags.find((flag) => flag !== 'check' && !flag.startsWith('file='));
      if (unknown) throw new Error(`Line ${line - 1}: "${unknown}" is neither "check" nor "file=NAME".`);
      const name = named ?? (flags.includes('check') ? `check-${line}.ts` : PROGRAM);
      const before = files[name] ?? '';
      files[name] = before + '\n'.repeat(line - before.split('\n').length) + code;
    } else if (named) {
      files[named] = code;
    }
  }
  return files;
}

/** The files that a page links to, relative to the page. */
export function linkedFiles(markdown: string): string[] {
  const prose = markdown.replace(FENCE, '').replace(/`[^`\n]*`/g, '');
  return [...prose.matchAll(/\]\((?![a-z]+:)([^)#\s]+)[^)]*\)/g)].map((match) => match[1]);
}

import { readFileSync, writeFileSync } from 'node:fs';
import { cpus, totalmem, type } from 'node:os';
import { join } from 'node:path';
import { format, resolveConfig } from 'prettier';
import { projectRoot } from '../../tests/support/folders';

const PAGE = join(projectRoot, 'docs', 'performance.md');
const PACKAGES = ['@clickhouse/client', '@hypequery/clickhouse', 'clickhouse-orm', 'chdb'];

function versionOf(name: string): string {
  const manifest = readFileSync(join(projectRoot, 'node_modules', name, 'package.json'), 'utf8');
  return `${name} ${(JSON.parse(manifest) as { version: string }).version}`;
}

export function describeSetup(serverVersion: string): string {
  const machine = `${cpus().length} cores of ${cpus()[0].model.trim()} with ${Math.round(totalmem() / 2 ** 30)} GiB`;
  return (
    `Measured on ${machine}, ${type()}, Node ${process.versions.node} and ClickHouse ${serverVersion}, ` +
    `against ${PACKAGES.map(versionOf).join(', ')}.`
  );
}

/** Markdown with its tables aligned. */
export async function tidy(markdown: string): Promise<string> {
  return format(markdown, { ...(await resolveConfig(PAGE)), parser: 'markdown' });
}

/** Replaces what lies between `<!-- name -->` and `<!-- /name -->` for each of these sections. */
export async function writeSections(sections: Record<string, string>): Promise<void> {
  const page = readFileSync(PAGE, 'utf8').replace(/<!-- (\w+) -->[^]*?<!-- \/\1 -->/g, (old, name: string) =>
    name in sections ? `<!-- ${name} -->\n\n${sections[name]}\n\n<!-- /${name} -->` : old,
  );
  writeFileSync(PAGE, await tidy(page));
}

export function writeChart(svg: string): void {
  writeFileSync(PAGE.replace(/md$/, 'svg'), svg);
}

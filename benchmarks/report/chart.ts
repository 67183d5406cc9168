import type { Race } from '../suites/race';
import { JOB_LABELS, medianOf, speedup, times, yardstick } from './figures';

const [PANEL_WIDTH, LABEL_WIDTH, BAR_WIDTH, ROW_HEIGHT, MARGIN, TOP] = [440, 92, 230, 32, 24, 100];
const [OURS, THEIRS, INK, FAINT] = ['#1f6feb', '#b4bcc6', '#1f2328', '#59636e'];

function text(x: number, y: number, content: string, attributes = ''): string {
  return `<text x="${x.toFixed(1)}" y="${y}" ${attributes}>${content}</text>`;
}

function bar(x: number, y: number, width: number, fill: string): string {
  return `<rect x="${x}" y="${y}" width="${width.toFixed(1)}" height="11" rx="1.5" fill="${fill}"/>`;
}

/** One job. Bars are rows a second, relative to the official client on the same table. */
function panel(label: string, races: readonly Race[], left: number, top: number): string[] {
  const unit = BAR_WIDTH / Math.max(1, ...races.map((race) => speedup(race)!));
  const x = left + LABEL_WIDTH;
  const rows = races.flatMap((race, index) => {
    const y = top + 14 + index * ROW_HEIGHT;
    const ratio = speedup(race)!;
    const [ours, theirs] = [race.samples.colonnade!, yardstick(race)!].map(
      (samples) => `${Math.round(medianOf(samples)).toLocaleString('en-US')} ms`,
    );
    const note = `font-size="11" font-weight="400" fill="${FAINT}"`;
    return [
      text(x - 8, y + 16, race.workload, 'text-anchor="end"'),
      bar(x, y, unit * ratio, OURS),
      text(x + unit * ratio + 6, y + 10, `${times(ratio)} <tspan ${note}>${ours}</tspan>`, 'font-weight="700"'),
      bar(x, y + 13, unit, THEIRS),
      text(x + unit + 6, y + 23, theirs, note),
    ];
  });
  return [text(left, top, label, 'font-size="14" font-weight="700" font-family="ui-monospace, monospace"'), ...rows];
}

/** The ratios to the official client over HTTP, as SVG. */
export function chart(races: readonly Race[], caption: string): string {
  const overHttp = races.filter(({ samples }) => samples.official);
  const jobs = (['insert', 'find'] as const).map((job) => ({
    label: JOB_LABELS[job]!.replaceAll('`', ''),
    own: overHttp.filter((race) => race.job === job),
  }));
  const panelHeight = 44 + ROW_HEIGHT * Math.max(...jobs.map(({ own }) => own.length));
  const [width, height] = [2 * PANEL_WIDTH + 2 * MARGIN, TOP + panelHeight];
  const title = 'Speed relative to the official client (longer is faster)';
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img" font-family="system-ui, Helvetica, Arial, sans-serif" font-size="13" fill="${INK}">`,
    `<title>${title}</title>`,
    `<rect width="${width}" height="${height}" rx="8" fill="#fff"/>`,
    text(MARGIN, 36, title, 'font-size="18" font-weight="700"'),
    bar(MARGIN, 52, 18, OURS),
    text(MARGIN + 24, 62, 'Colonnade, validating every row'),
    bar(MARGIN + 270, 52, 18, THEIRS),
    text(MARGIN + 294, 62, '@clickhouse/client with JSONEachRow'),
    ...jobs.flatMap(({ label, own }, index) => panel(label, own, MARGIN + index * PANEL_WIDTH, TOP)),
    text(MARGIN, height - 14, caption, `font-size="11" fill="${FAINT}"`),
    '</svg>\n',
  ].join('\n');
}

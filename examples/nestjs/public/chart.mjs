/* global document */
const compact = new Intl.NumberFormat('en', { notation: 'compact' });
const dayName = new Intl.DateTimeFormat('en', { month: 'short', day: 'numeric', timeZone: 'UTC' });
const [LEFT, TOP, BOTTOM] = [38, 8, 24];

function shape(name, attributes, ...children) {
  const element = document.createElementNS('http://www.w3.org/2000/svg', name);
  for (const [attribute, value] of Object.entries(attributes)) element.setAttribute(attribute, value);
  element.append(...children);
  return element;
}

/** A round distance between grid lines, of which five at most reach `most`. */
function gridStep(most) {
  const unit = 10 ** Math.floor(Math.log10(Math.max(most / 5, 1)));
  return unit * [1, 2, 5, 10].find((factor) => 5 * factor * unit >= most);
}

/** Draws a column a day, in the element's real size so that text stays legible on a phone. */
export function drawChart(svg, days) {
  const { width, height } = svg.getBoundingClientRect();
  // A page that is hidden or being resized may have no room.
  if (width < 100) return;
  const most = Math.max(1, ...days.map(({ views }) => views));
  const step = gridStep(most);
  const lines = Math.ceil(most / step);
  const y = (value) => TOP + (height - TOP - BOTTOM) * (1 - value / (lines * step));
  const slot = (width - LEFT) / days.length;
  const labelEvery = Math.ceil(72 / slot);

  svg.replaceChildren();
  for (let value = 0; value <= lines * step; value += step) {
    svg.append(
      shape('line', { x1: LEFT, x2: width, y1: y(value), y2: y(value) }),
      shape('text', { x: LEFT - 8, y: y(value) + 4, 'text-anchor': 'end' }, compact.format(value)),
    );
  }
  days.forEach((row, index) => {
    const middle = LEFT + slot * (index + 0.5);
    const name = dayName.format(new Date(row.day));
    const column = (series) =>
      shape('rect', {
        class: series,
        x: middle - slot * 0.36,
        width: slot * 0.72,
        y: y(row[series]),
        height: y(0) - y(row[series]),
        rx: 2,
      });
    const title = shape('title', {}, `${name}: ${row.views} page views, ${row.visitors} visitors`);
    svg.append(shape('g', {}, title, column('views'), column('visitors')));
    if (index % labelEvery === 0 && middle + 20 < width) {
      svg.append(shape('text', { x: middle, y: height - 4, 'text-anchor': 'middle' }, name));
    }
  });
}

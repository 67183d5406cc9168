/* global document, window */
import { drawChart } from './chart.mjs';

const filters = document.querySelector('#filters');
const problem = document.querySelector('#problem');
const chart = document.querySelector('#chart');
const events = document.querySelector('#events tbody');
const more = document.querySelector('#more');
const regions = new Intl.DisplayNames('en', { type: 'region' });
const LABELS = {
  pages: (path) => path,
  countries: (code) => regions.of(code),
  devices: (device) => device[0].toUpperCase() + device.slice(1),
};
const rankings = [...document.querySelectorAll('[data-report]')].map((card) => ({ card, page: 1 }));
const visitorId = crypto.randomUUID();
let days = [];
let loading;
let olderEvents;

async function call(url, options) {
  const response = await fetch(url, options);
  const body = await response.json();
  if (!response.ok) throw new Error([body.message].flat().join('. '));
  return body;
}

function showProblem(error) {
  if (error.name === 'AbortError') return;
  problem.textContent = error.message;
  problem.hidden = false;
}

/** Paths come from anyone on the web, so they enter the page only as text nodes. */
function element(name, properties, ...children) {
  const created = Object.assign(document.createElement(name), properties);
  created.append(...children);
  return created;
}

function showRanking({ card }, { items, page, pages }, allViews) {
  const rows = items.map(({ name, views }) => {
    const label = LABELS[card.dataset.report](name);
    const row = element(
      'li',
      { title: label },
      element('span', {}, label),
      element('span', {}, views.toLocaleString('en')),
    );
    row.style.setProperty('--share', `${(100 * views) / allViews}%`);
    return row;
  });
  if (rows.length === 0) rows.push(element('li', { className: 'empty' }, 'No page views match.'));
  card.querySelector('ol').replaceChildren(...rows);
  const [previous, position, next] = card.querySelector('nav').children;
  position.parentElement.hidden = pages < 2;
  position.textContent = `${page} of ${pages}`;
  previous.disabled = page <= 1;
  next.disabled = page >= pages;
}

const siteUrl = (path) => `sites/${filters.elements.site.value}/${path}`;

function showEvents({ items, next }, url, signal) {
  const rows = items.map(({ time, path, country, device, loadMs }) => {
    const cells = [
      time.slice(0, 19).replace('T', ' '),
      path,
      LABELS.countries(country),
      LABELS.devices(device),
      `${loadMs} ms`,
    ];
    return element('tr', {}, ...cells.map((text) => element('td', {}, text)));
  });
  events.append(...rows);
  more.hidden = next === null;
  olderEvents = () =>
    call(`${url}&after=${encodeURIComponent(next)}`, { signal }).then((page) => showEvents(page, url, signal));
}

async function load() {
  // A slow answer to an earlier filter must not replace a newer one.
  loading?.abort();
  const { signal } = (loading = new AbortController());
  const query = new URLSearchParams(
    [...new FormData(filters)].filter(([name, value]) => name !== 'site' && value !== ''),
  );
  const eventsUrl = siteUrl(`events?${query}&pageSize=5`);
  const [daily, latest, ...ranked] = await Promise.all([
    call(siteUrl(`reports/daily?${query}`), { signal }),
    call(eventsUrl, { signal }),
    ...rankings.map(({ card, page }) =>
      call(siteUrl(`reports/${card.dataset.report}?${query}&page=${page}&pageSize=7`), { signal }),
    ),
  ]);
  problem.hidden = true;
  for (const [name, value] of Object.entries(daily.totals)) {
    const unit = name === 'averageLoadMs' ? ' ms' : '';
    document.querySelector(`[data-total=${name}]`).textContent = value.toLocaleString('en') + unit;
  }
  drawChart(chart, (days = daily.days));
  rankings.forEach((ranking, index) => showRanking(ranking, ranked[index], daily.totals.views));
  events.replaceChildren();
  showEvents(latest, eventsUrl, signal);
  document.querySelector('#download').href = siteUrl(`events/export.csv?${query}`);
}

const refresh = () => load().catch(showProblem);

for (const ranking of rankings) {
  ranking.card.append(document.querySelector('#ranking').content.cloneNode(true));
  ranking.card.querySelector('nav').addEventListener('click', ({ target }) => {
    ranking.page = Math.max(1, ranking.page + Number(target.dataset.step ?? 0));
    refresh();
  });
}

filters.addEventListener('input', () => {
  if (filters.elements.country.value.length === 1) return;
  for (const ranking of rankings) ranking.page = 1;
  refresh();
});

document.querySelector('#track').addEventListener('click', () => {
  const loadMs = Math.round(performance.getEntriesByType('navigation')[0].duration);
  const body = JSON.stringify({ visitorId, path: '/', device: window.innerWidth < 640 ? 'phone' : 'desktop', loadMs });
  call(siteUrl('events'), { method: 'POST', headers: { 'Content-Type': 'application/json' }, body })
    // The writer sends its batch within half a second.
    .then(() => setTimeout(refresh, 800), showProblem);
});

more.addEventListener('click', () => {
  more.disabled = true;
  olderEvents()
    .catch(showProblem)
    .finally(() => (more.disabled = false));
});

window.addEventListener('resize', () => drawChart(chart, days));
refresh();

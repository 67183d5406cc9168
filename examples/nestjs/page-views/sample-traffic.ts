import type { EntityInput } from 'colonnade-orm';
import type { Site } from '../sites';
import type { PageView } from './page-view.entity';

const DAY_MS = 86_400_000;
const PATHS: Record<Site, string[]> = {
  docs: ['/', '/install', '/guide/queries', '/guide/tables', '/api', '/guide/deploy', '/changelog', '/faq', '/support'],
  shop: ['/', '/sale', '/shoes', '/shoes/trail', '/jackets', '/cart', '/checkout', '/returns'],
  blog: ['/', '/launch', '/columns', '/batching', '/rollups', '/indexes', '/codecs'],
};
const POPULARITY: Record<Site, number> = { docs: 1, shop: 0.5, blog: 0.2 };
const COUNTRIES = ['US', 'DE', 'IN', 'GB', 'BR', 'FR', 'JP', 'CA', 'NL', 'AU', 'PL', 'KE'];

/** Favours the start of the list, as real traffic favours a few pages. */
function pick<Item>(items: readonly Item[]): Item {
  return items[Math.floor(items.length * Math.random() ** 2.2)];
}

/** Made-up page views for the last 90 days: slowly growing, with quiet weekends. */
export function* sampleTraffic(site: Site): Generator<EntityInput<PageView>> {
  const now = Date.now();
  for (let age = 89; age >= 0; age--) {
    const midnight = now - (now % DAY_MS) - age * DAY_MS;
    const isWeekend = new Date(midnight).getUTCDay() % 6 === 0;
    const views = POPULARITY[site] * (900 - age * 5) * (isWeekend ? 0.55 : 1) * (0.85 + Math.random() * 0.3);
    for (let index = 0; index < views; index++) {
      const time = midnight + Math.random() * DAY_MS;
      if (time > now) continue;
      const visitor = (89 - age) * 100 + Math.floor(Math.random() * views * 0.5);
      yield {
        time: new Date(time),
        visitorId: visitor.toString(16).padStart(32, '0'),
        path: pick(PATHS[site]),
        country: pick(COUNTRIES),
        device: pick(['desktop', 'phone', 'phone', 'tablet'] as const),
        isBot: Math.random() < 0.05,
        loadMs: Math.round(120 + 900 * Math.random() ** 3),
      };
    }
  }
}

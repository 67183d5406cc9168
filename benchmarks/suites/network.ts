import type { Options } from '../options';
import type { Stage } from '../worker/handle';
import { raceWorkload } from './bulk';
import { startPacedLink } from './paced-link';
import type { Race } from './race';

const MEGABITS = 100;

/** Spans over a slow link, with both clients compressing. */
export async function networkSuite(stage: Stage, options: Options): Promise<Race[]> {
  const link = await startPacedLink(stage.url, MEGABITS);
  const own: Options = {
    ...options,
    jobs: options.jobs.filter((job) => job === 'insert' || job === 'insertMemory' || job === 'find'),
    against: options.against.filter((name) => name.startsWith('official')),
  };
  return raceWorkload({ ...stage, url: link.url, compresses: true }, own, 'spans').finally(() => link.close());
}

import { engines } from '../support/engines';
import { projectRoot } from '../support/folders';
import { run } from '../support/run';

const demo = (url: string) =>
  run(process.execPath, ['-r', 'tsx/cjs', 'examples/flights/main.ts'], {
    cwd: projectRoot,
    env: { CLICKHOUSE_URL: url },
  });

describe('the demo', () => {
  it.each(engines)('gives the known answers on $name', async ({ url }) => {
    const { status, stdout, stderr } = await demo(url);
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
    expect(stdout).toMatch(/^CREATE TABLE/);
    expect(stdout).toContain('Loaded 20,000 flights from 220 airports.\nTheir delays add up to 154,078 minutes.');
    expect(stdout).toMatch(/DFW +1,103 .*\nORD +1,095 .*\nATL +846 /);
  });
});

import { projectRoot } from '../support/folders';
import { outputOf } from '../support/run';
import { describeWithStorages } from './support/servers';

describeWithStorages('examples/sync', () => {
  it('prints the same revenue from both databases', async () => {
    const output = await outputOf(process.execPath, ['--import', 'tsx', 'examples/sync/main.ts'], { cwd: projectRoot });
    const [postgres, clickHouse] = output.match(/┌[^┘]*┘/g) ?? [];
    expect(postgres).toContain("'120.50'");
    expect(clickHouse).toBe(postgres);
    expect(output.match(/: equal to the 29401 orders/g)).toHaveLength(2);
  }, 120_000);
});

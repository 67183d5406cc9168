import fc from 'fast-check';
import { runs } from '../../support/run-mode';
import { describeWithServer, useCurrentServer } from '../../support/servers';
import { checkChange } from '../support/check-change';
import { scenarios } from '../support/random-schema';

describeWithServer('a random change to a table with dependants', () => {
  const server = useCurrentServer();

  it('leaves every object reading and taking what it should, unless it is refused', async () => {
    const synchronizes = fc.nat(2).map((roll) => roll === 0);
    await fc.assert(
      fc.asyncProperty(scenarios, synchronizes, (...given) => checkChange(server().url, ...given)),
      { numRuns: runs(6), endOnFailure: true },
    );
  }, 3_600_000);
});

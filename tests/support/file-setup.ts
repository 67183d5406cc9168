import fc from 'fast-check';
import { runs } from './run-mode';

// A fixed seed keeps runs repeatable. FC_SEED and FC_RUNS explore further.
fc.configureGlobal({
  seed: Number(process.env.FC_SEED ?? 20_240_801),
  numRuns: runs(100),
});

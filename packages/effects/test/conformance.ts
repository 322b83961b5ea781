import { Random } from '@tauline/numeric';
import { sampleData } from '@tauline/testkit';

/** The sample data, with two instruments for x1 and a treatment that depends on it. */
function data(seed) {
  const sample = sampleData(seed);
  const random = new Random(seed + 100);
  const noisy = () => sample.x1.map((value) => value + 0.3 * random.normal());
  const arm = Array.from(sample.x1, (value) => (random.uniform() < 0.3 + 0.2 * value ? 'treated' : 'control'));
  return { ...sample, z1: noisy(), z2: noisy(), arm };
}

const formula = 'y ~ x1 + x2 + group | z1 + z2 + x2 + group';

export const models = [
  { name: 'instrumental', options: { formula, steps: 10 } },
  {
    name: 'instrumental',
    title: 'smoothed',
    options: { formula, method: 'smoothed', robustSet: false, cluster: 'id' },
  },
  { name: 'treatment', options: { treatment: 'arm', replicates: 20 } },
  { name: 'unconditional', options: { replicates: 20 } },
  { name: 'decomposition', options: { group: 'arm', grid: 7, replicates: 5 } },
  { name: 'location-scale', options: { cluster: 'id', replicates: 20 } },
].map((each) => ({ runs: 1, data, ...each }));

import { sampleData } from '@tauline/testkit';

const base = { formula: 'Surv(y, event) ~ x1 + x2 + group', inference: 'none', tau: [0.31, 0.58] };
const equivariant = ['scale-equivariant', 'shift-equivariant', 'design-equivariant'];
const all = [...equivariant, 'frequency-weights'];
const grid = Array.from({ length: 15 }, (_, k) => (k + 1) / 20 - 0.013);
const entry = (title: string, options: object, capabilities: string[], more = {}) => ({
  name: 'censored',
  title,
  options: { ...base, ...options },
  capabilities,
  runs: 1,
  ...more,
});

export const models = [
  entry('portnoy', { inference: 'jackknife', replicates: 3 }, equivariant),
  entry('portnoy at given levels', { path: 'levels', pathLevels: grid }, all),
  entry('portnoy, exact', { path: 'exact' }, all),
  entry('peng-huang', { method: 'peng-huang', pathLevels: grid }, all),
  entry('ipcw', { method: 'ipcw', censoring: 'cox' }, ['scale-equivariant', 'design-equivariant', 'frequency-weights']),
  entry('powell', { method: 'powell', formula: 'Curv(y, -1000) ~ x1 + x2 + group', starts: 2 }, all.slice(1)),
  entry('depth', { method: 'depth', candidates: 30, directions: 30 }, equivariant, {
    exempt: { 'row order': 'Random planes pass through rows that are drawn by position.' },
  }),
  {
    name: 'varying-coefficient',
    options: {
      formula: 'Surv(y, event) ~ x1',
      modifier: 'x2',
      tau: [0.31, 0.58],
      bandwidth: 3,
      widen: true,
      curvePoints: 4,
      replicates: 2,
      composite: true,
      compositeLevels: 2,
    },
    capabilities: ['scale-equivariant'],
    runs: 1,
  },
  {
    name: 'sequential-gaps',
    options: {
      formula: 'Surv(t1, d1) ~ x1',
      secondFormula: 'Surv(y, event) ~ x1 + x2',
      tau: [0.31, 0.43],
      pathLevels: grid,
      replicates: 2,
    },
    data(seed: number) {
      const data = sampleData(seed);
      const t1 = data.y.map((value, i) => Math.exp(value / 8 + Math.sin(7 * i)));
      return { ...data, t1, d1: t1.map(() => 1), y: data.y.map((value) => Math.exp(value / 4)) };
    },
    capabilities: ['scale-equivariant'],
    tolerance: 1e-5,
    runs: 1,
  },
];

export const simulations = [{ name: 'sequential-gaps', options: { subjects: 20 } }];

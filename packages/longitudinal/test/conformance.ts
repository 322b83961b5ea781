import { sampleData } from '@tauline/testkit';

const subjects = { cluster: 'id', time: 'visit' };
const positive = (seed: number) => {
  const data = sampleData(seed, { rows: 200 });
  return { ...data, y: data.y.map((value) => Math.exp(value / 6)) };
};
const curves = { ...subjects, formula: 'y ~ x1 + x2' };
const search = { powerRange: [-0.2, 0.2], bins: 1, maxKnots: 1 };

export const models = [
  { name: 'longitudinal', options: subjects, runs: 1, tolerance: 1e-6 },
  {
    name: 'longitudinal',
    title: 'pooled',
    options: { ...subjects, method: 'pooled', replicates: 3 },
    capabilities: ['check-loss'],
    runs: 1,
  },
  {
    name: 'trajectory',
    options: { ...curves, ...search, inference: 'bootstrap', replicates: 2 },
    data: positive,
    runs: 1,
  },
  {
    name: 'lms',
    options: { ...curves, df: [2, 2, 2] },
    data: positive,
    runs: 1,
    capabilities: ['scale-equivariant'],
    tolerance: 1e-5,
  },
  {
    name: 'lms',
    title: 'cross-sectional',
    options: { formula: 'y ~ x2', time: 'x1', df: [2, 3, 2] },
    data: positive,
    runs: 1,
    tolerance: 1e-5,
  },
  {
    name: 'visit-weighted',
    options: { ...subjects, followUp: 6, leftCensoring: 1, starts: 1, inference: 'bootstrap', replicates: 3 },
    data(seed: number) {
      const data = sampleData(seed);
      return {
        ...data,
        y: data.y.map((value) => Math.max(1, value)),
        visit: data.visit.map((at, i) => at + data.x1[i] / 3),
      };
    },
    runs: 1,
  },
];

export const simulations = [{ name: 'longitudinal', options: { design: 'visits', subjects: 20 } }];

import { sampleData } from '@tauline/testkit';

function data(seed) {
  const sample = sampleData(seed);
  return { ...sample, y: sample.y.map((value, i) => (i % 7 === 0 ? 0 : Math.max(0, Math.round(value * value * 0.4)))) };
}

function graded(seed) {
  const sample = sampleData(seed);
  return { ...sample, y: sample.y.map((value) => Number(value > 2.5) + Number(value > 4.5)) };
}

const count = { name: 'count', data, runs: 1 };

function returns(seed) {
  const { y, x1, x2 } = sampleData(seed);
  return { y: y.map((value) => value - 3.5), x1: x1.map((value) => value - 1), x2 };
}

export const models = [
  { name: 'count-quantile', data, options: { jitters: 5 }, runs: 1 },
  {
    name: 'portfolio',
    data: returns,
    options: { formula: '~ y + x1 + x2', replicates: 5 },
    exempt: { 'far-shifted covariates': 'A return of 100,000 is a gain without risk.' },
    runs: 1,
  },
  { ...count, title: 'poisson' },
  { ...count, title: 'zero-inflated nb2', options: { family: 'nb2', zeroFormula: '~ 1' } },
  { ...count, title: 'random effects', options: { cluster: 'id', effects: 'random' } },
  {
    name: 'limited',
    title: 'tobit',
    options: { leftCensoring: 2, varianceFormula: '~ x1' },
    exempt: { 'far-shifted covariates': 'The index of the variance has no intercept.' },
  },
  { name: 'limited', title: 'ordinal', options: { family: 'logit' }, data: graded },
  { name: 'limited', title: 'frontier', options: { family: 'cost-frontier' }, runs: 1 },
  {
    name: 'limited',
    title: 'bayes',
    runs: 1,
    options: { method: 'bayes', iterations: 100, chains: 1, tuning: { most: 0 } },
    exempt: {
      'level names': 'The priors are on the coefficients as coded.',
      'far-shifted covariates': 'The intercept has a prior of its own.',
    },
  },
  { name: 'panel', title: 'two-way fixed', options: { cluster: 'id', time: 'visit', effectsOf: 'both' } },
  { name: 'panel', title: 'random', options: { cluster: 'id', effects: 'random' } },
];

import { sampleData } from '@tauline/testkit';

const options = { formula: 'y ~ a + b * exp(c * x2) + d * x1', start: { a: 0, b: 3, c: -0.3, d: 1 } };

function data(seed) {
  const sample = sampleData(seed);
  return { ...sample, y: sample.y.map((value, i) => value + sample.x2[i] + 3 * Math.exp(-0.6 * sample.x2[i])) };
}

export const models = [
  { name: 'nonlinear', options, data, capabilities: ['check-loss'], runs: 1 },
  {
    name: 'nonlinear',
    title: 'bootstrap',
    options: { ...options, tau: 0.31, inference: 'bootstrap', replicates: 3 },
    data,
    runs: 1,
  },
];

import { COVARIATES, type DefaultCase } from './default-case';

export const cases: readonly DefaultCase[] = [
  {
    model: 'nonlinear',
    options: {
      formula: 'y ~ a * exp(b * x1 + c * x2 + d * x3 + e * x4 + f * x5)',
      start: { a: 1, b: 0, c: 0, d: 0, e: 0, f: 0 },
    },
  },
  { model: 'total-variation', options: { formula: 'y ~ qss(x1) + qss(x2) + qss(x3) + qss(x4) + qss(x5)' } },
  {
    model: 'count-quantile',
    options: { formula: `visits ~ ${COVARIATES}` },
    extend: ({ time }) => ({ visits: time.map(Math.floor) }),
  },
  { model: 'portfolio', options: { formula: `~ ${COVARIATES}` } },
];

import { COVARIATES, type DefaultCase } from './default-case';

const formula = `y ~ ${COVARIATES}`;

/** An instrument for x1, and a treatment whose chance grows with it. */
const extend: DefaultCase['extend'] = ({ x1 }, random) => ({
  z: x1.map((value) => value + random.normal() / 4),
  treated: x1.map((value) => Number(random.uniform() < 0.25 + value / 2)),
});

export const cases: readonly DefaultCase[] = [
  { model: 'instrumental', options: { formula: `${formula} | . - x1 + z` }, extend },
  { model: 'treatment', options: { formula, treatment: 'treated' }, extend },
  { model: 'unconditional', options: { formula } },
  { model: 'decomposition', options: { formula, group: 'treated' }, extend },
  { model: 'location-scale', options: { formula, cluster: 'id' } },
];

import { COVARIATES, type DefaultCase } from './default-case';

export const cases: readonly DefaultCase[] = [
  { model: 'boosted', options: { formula: `y ~ ${COVARIATES}` } },
  { model: 'forest', options: { formula: `y ~ ${COVARIATES}` } },
];

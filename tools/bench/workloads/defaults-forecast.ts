import { COVARIATES, type DefaultCase } from './default-case';

export const cases: readonly DefaultCase[] = [
  { model: 'forecast', options: { formula: `y ~ ${COVARIATES}` } },
  { model: 'caviar', options: { formula: 'y ~ 1' } },
  { model: 'shortfall', options: { formula: `y ~ ${COVARIATES}` } },
  { model: 'extreme', options: { formula: `y ~ ${COVARIATES}` } },
];

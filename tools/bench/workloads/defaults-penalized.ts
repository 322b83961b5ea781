import { COVARIATES, type DefaultCase } from './default-case';

const formula = `y ~ ${COVARIATES}`;

const PENALIZED = ['penalized', 'selection', 'penalized-glm', 'dantzig', 'globally-adaptive'];
const ORDERED = ['noncrossing', 'rearranged', 'bayesian', 'conditional-density'];
const CURVED = ['kernel', 'kernel-tube', 'neural'];

export const cases: readonly DefaultCase[] = [
  ...[...PENALIZED, ...ORDERED, ...CURVED].map((model) => ({ model, options: { formula } })),
  // With the check loss, this many rows are refused at once in favour of "penalized".
  { model: 'lasso-path', options: { formula, loss: 'squared' } },
];

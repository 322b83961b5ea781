import { sampleData } from '@tauline/testkit';

const equivariant = ['scale-equivariant', 'sign-equivariant', 'frequency-weights'];
const drawn = { 'row order': 'Random draws are dealt to the rows in order.' };
const binary = (seed) => ({ ...sampleData(seed), y: sampleData(seed).y.map((y) => Number(y > 3.5)) });
const shrunk = { 'level names': 'A penalty shrinks the other levels towards the reference level.' };
const withOneRun = (cases) => cases.map((each) => ({ runs: 1, ...each, exempt: { ...shrunk, ...each.exempt } }));

export const models = withOneRun([
  { name: 'penalized', title: 'lasso', options: { lambda: 0.03 }, capabilities: equivariant },
  { name: 'penalized', title: 'cross-validated', options: { folds: 3, pathLength: 4 }, exempt: drawn },
  {
    name: 'penalized',
    title: 'SCAD by BIC, refitted',
    options: { penalty: 'scad', lambda: 'bic', pathLength: 4, refit: true },
  },
  { name: 'penalized', title: 'net', options: { penalty: 'elastic-net', lambda: 0.03 }, tolerance: 1e-6 },
  {
    name: 'penalized',
    title: 'smoothed groups',
    options: { penalty: 'group-lasso', lambda: 0.03, smoothing: 'logistic' },
    tolerance: 1e-6,
  },
  { name: 'penalized', title: 'composite', options: { composite: true, lambda: 0.03 }, capabilities: equivariant },
  { name: 'lasso-path', title: 'check loss', options: { tau: 0.31, bound: 1.2, formula: 'y ~ x1 + x2' } },
  {
    name: 'penalized',
    title: 'two responses',
    options: { formula: 'y ~ x1', penalty: 'across-levels', responses: 'x2', lambda: 0.03 },
    tolerance: 1e-6,
  },
  { name: 'lasso-path', title: 'squared loss', options: { tau: undefined, loss: 'squared', lambda: 0.1 } },
  { name: 'selection', title: 'stability', options: { replicates: 4, lambda: 0.05 }, exempt: drawn },
  {
    name: 'selection',
    title: 'random lasso',
    options: { method: 'random-lasso', replicates: 4, lambda: 0.05 },
    exempt: drawn,
  },
  { name: 'penalized-glm', title: 'MLLQA', options: { folds: 3, pathLength: 4, inference: 'oracle' }, exempt: drawn },
  {
    name: 'penalized-glm',
    title: 'logistic lasso',
    options: { family: 'logistic', penalty: 'lasso', lambda: 0.02 },
    data: binary,
  },
  { name: 'dantzig', title: 'loss bounds', options: { pilotLambda: 0.1, slack: 0.1, refit: true } },
  {
    name: 'dantzig',
    title: 'fused adaptive lasso',
    options: { method: 'fused-adaptive-lasso', pilotLambda: 0.1, lambda: 0.01 },
  },
  {
    name: 'globally-adaptive',
    title: 'zero sum',
    options: { transform: 'none', unpenalized: 'group', cluster: 'id', adaptiveWeights: 'none', pathLength: 4 },
  },
]);

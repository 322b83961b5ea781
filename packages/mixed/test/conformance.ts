const formula = 'y ~ x1 + x2 + (1 | id)';
const mixed = (title, options, more = {}) => ({
  name: 'mixed',
  title,
  options: { formula, inference: 'none', ...options },
  ...more,
});
const capabilities = ['scale-equivariant', 'shift-equivariant'];

export const models = [
  mixed('lqmm', { inference: 'bootstrap', replicates: 2 }, { capabilities, tolerance: 1e-5 }),
  mixed('em', { method: 'em', tau: 0.31 }),
  mixed('bias-adjusted', { method: 'bias-adjusted', replicates: 2, tau: 0.31 }),
  mixed('koenker', { method: 'koenker', lambda: [0.4, 1.1] }),
  mixed('jackknife of canay', { method: 'jackknife', baseMethod: 'canay' }, { capabilities }),
  { name: 'qrem', options: { maxIterations: 30 } },
  { name: 'm-quantile' },
  { name: 'mixture', options: { formula, tau: 0.31, components: 2, starts: 2, replicates: 2 } },
  { name: 'empirical-bayes' },
  {
    name: 'quantile-graph',
    options: { formula: '~ y + x1 + x2' },
    exempt: { 'far-shifted covariates': 'Here x1 is among the responses.' },
  },
].map((each) => ({ runs: 1, ...each }));

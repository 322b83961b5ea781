const severity = { family: 'lognormal', mu: 5, sigma: 1 };
const count = { family: 'nb2', mean: 3, alpha: 0.5, stdErrors: { mean: 0.2 } };

export const simulations = [
  { name: 'compound', options: { count, severity, policy: { deductible: 100 }, replicates: 2000, perturbations: 3 } },
  {
    name: 'copula',
    options: { family: 'gumbel', theta: 2, lines: { a: { severity }, b: { severity } }, replicates: 500 },
  },
];

export const models = [
  { name: 'copula', options: { formula: '~ y + x1 + x2', family: ['normal', 't'] }, runs: 1, tolerance: 1e-5 },
];

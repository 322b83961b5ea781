const converged = { site: 'group', formula: 'y ~ x1 + x2', rounds: 100, tolerance: 1e-11, bandwidthExponent: 0.3 };
const equivariant = ['shift-equivariant', 'design-equivariant', 'sign-equivariant'];
const entry = (title: string, options: object, capabilities: string[] = []) => ({
  name: 'distributed',
  title,
  options,
  capabilities,
  exempt: ['average', 'exact'].includes(title) ? {} : { 'level names': 'The site that sorts first leads the others.' },
  runs: 1,
});

export const models = [
  entry('multi-round', converged, equivariant),
  entry('newton', { ...converged, method: 'newton', inference: 'bootstrap' }),
  entry('two-step', { site: 'group', formula: 'y ~ x1 + x2', method: 'two-step' }),
  entry('average', { site: 'group', formula: 'y ~ x1 + x2', method: 'average' }, equivariant),
  entry('exact', { site: 'group', method: 'exact' }, [...equivariant, 'check-loss', 'frequency-weights']),
  entry('admm', { site: 'group', formula: 'y ~ x1 + x2', method: 'admm', rounds: 20 }),
  { ...entry('lasso', { ...converged, lambda: 0.02, tolerance: 1e-8 }), tolerance: 1e-6 },
];

export const simulations = [{ name: 'distributed', options: { shards: [2, 3], rows: 100, replicates: 2 } }];
